// What the shell asks of its host, apart from the files.

import { tryFor } from '../../../src/base/async/deadline.js'
import { isHtml } from '../../../src/base/http/media-types.js'

/** How long work in the background waits for a host that says nothing. */
export const SILENCE_MS = 10_000

const fetchWorker = (signal: AbortSignal): Promise<Response> =>
  fetch(location.href, { cache: 'no-cache', redirect: 'manual', signal })

/** Whether the host's answer for `sw.js` says that the app is not to be had there. Many send a page for what they lack. */
const isWithdrawal = (worker: Response): boolean =>
  worker.ok ? isHtml(worker) : [401, 403, 404, 410].includes(worker.status)

/** What the host's `sw.js` is: that of the build with this id, or withdrawn. `undefined` is another, or unknown. */
export const askForWorker = (buildId: string): Promise<'same' | 'withdrawn' | undefined> =>
  tryFor(SILENCE_MS, async (signal) => {
    const worker = await fetchWorker(signal)
    if (isWithdrawal(worker)) return 'withdrawn'
    return (await worker.text()).includes(buildId) ? 'same' : undefined
  })

/** Whether, within `ms`, the host gives all of the page at `pageUrl`, or shows that it has withdrawn the app. */
export async function hostSpeaks(pageUrl: string | undefined, ms: number): Promise<boolean> {
  async function givesPage(signal: AbortSignal): Promise<unknown> {
    // With no cache, or it would wait for a navigation to the same page.
    const page = pageUrl && (await fetch(pageUrl, { cache: 'no-store', signal }))
    return page && page.status < 500 && page.blob()
  }
  return !!(await tryFor(ms, (signal) => {
    const signs = [givesPage(signal), fetchWorker(signal).then(isWithdrawal)]
    return Promise.any(signs.map(async (sign) => (await sign) || Promise.reject()))
  }))
}
