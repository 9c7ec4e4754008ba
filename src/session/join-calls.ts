/**
 * Makes a function that runs `work`, which must not reject. A call during a run may bring news, so one more run follows.
 * But `work` may itself lead to calls, as when a 401 asks for a refresh, so a call during that second run only joins it.
 */
export function joinCalls(work: () => Promise<unknown>): () => Promise<void> {
  let running: Promise<void> | undefined
  let wasCalledAgain = false

  async function run(): Promise<void> {
    wasCalledAgain = false
    await work()
    if (wasCalledAgain) await work()
    running = undefined
  }

  return () => {
    wasCalledAgain = true
    running ??= run()
    return running
  }
}
