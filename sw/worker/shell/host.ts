// What the shell asks of its host, apart from the files.

import { waitAtMost } from '../../../src/base/deadline.js'
import { isHtml } from '../../../src/base/media-types.js'

/** How long work in the background waits for a host that says nothing. */
export const SILENCE_MS = 10_000

/** Runs some requests for at most `ms`, and then ends them, so that none holds a connection. */
async function ask<Result>(
  ms: number,
  work: (init: RequestInit) => Promise<Result>,
): Promise<Result | undefined> {
  const stop = new AbortController()
  const result = await waitAtMost(work({ cache: 'no-cache', redirect: 'manual', signal: stop.signal }), ms)
  stop.abort()
  return result
}

/** Whether the host's answer for `sw.js` says that the app is not to be had there. Many send a page for what they lack. */
const isWithdrawal = (worker: Response): boolean =>
  worker.ok ? isHtml(worker) : [401, 403, 404, 410].includes(worker.status)

/** What the host's `sw.js` is: that of the build with this id, or withdrawn. `undefined` is another, or unknown. */
export const askForWorker = (buildId: string): Promise<'same' | 'withdrawn' | undefined> =>
  ask(SILENCE_MS, async (init) => {
    const worker = await fetch(location.href, init)
    if (isWithdrawal(worker)) return 'withdrawn'
    return (await worker.text()).includes(buildId) ? 'same' : undefined
  })

/** Whether, within `ms`, the host gives all of the page at `pageUrl`, or shows that it has withdrawn the app. */
export async function hostSpeaks(pageUrl: string | undefined, ms: number): Promise<boolean> {
  async function givesPage(init: RequestInit): Promise<unknown> {
    // With no cache, or it would wait for a navigation to the same page.
    const page = pageUrl && (await fetch(pageUrl, { ...init, cache: 'no-store', redirect: 'follow' }))
    return page && page.status < 500 && page.blob()
  }
  return !!(await ask(ms, (init) =>
    Promise.any(
      [givesPage(init), fetch(location.href, init).then(isWithdrawal)].map(
        async (sign) => (await sign) || Promise.reject(),
      ),
    ),
  ))
}
