import { sleep } from '../base/async/deadline.js'

/** A page that is still there by then was kept by its user, or its navigation has failed. */
const LEAVING_MS = 10_000

/** Runs `work`. If that sends the page elsewhere, as to a provider's sign-in, it does not end before the page has left. */
export async function stayIfLeaving<Result>(work: () => Result | PromiseLike<Result>): Promise<Result> {
  let isLeaving = false
  const noteLeaving = (): void => {
    isLeaving = true
  }
  addEventListener('beforeunload', noteLeaving)
  try {
    const result = await work()
    // A form is submitted a task later: https://html.spec.whatwg.org/#plan-to-navigate
    await sleep(0)
    if (isLeaving) await sleep(LEAVING_MS)
    return result
  } finally {
    removeEventListener('beforeunload', noteLeaving)
  }
}
