// The least that an app can do, with no library in the page.
import { showRows } from './show-rows.js'

navigator.serviceWorker.register('/sw.js').catch(() => {})
showRows(await (await fetch('/api/issues')).json())
