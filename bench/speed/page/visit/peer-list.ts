// The same list, for a worker that is not ours.
import { createClient } from '../../../../src/index.js'
import { showList } from './show-list.js'

navigator.serviceWorker.register('/sw.js').catch(() => {})
showList(createClient('/api'))
