import { releaseProxy, wrap } from 'comlink'
import { CALL_DEADLINE_MS, CALL_MESSAGE, STILL_WORKING, type WorkerCalls } from '../protocol/calls.js'

type CallResult<Name extends keyof WorkerCalls> = Awaited<ReturnType<WorkerCalls[Name]>>

/** The worker may have been stopped after it took the call. One that still works on it ignores the repeats. */
const REPEAT_MS = 1000

/** Makes a call on a new port: a port dies with the worker, and posting a new one wakes it. */
export async function callWorker<Name extends keyof WorkerCalls>(
  worker: ServiceWorker,
  name: Name,
  ...args: Parameters<WorkerCalls[Name]>
): Promise<CallResult<Name>> {
  const message = `${CALL_MESSAGE} ${Math.random()}`
  const remotes: { [releaseProxy](): void }[] = []
  let repeats: ReturnType<typeof setInterval> | undefined
  let deadline: ReturnType<typeof setTimeout> | undefined

  async function send(onProgress: () => void): Promise<CallResult<Name>> {
    const { port1, port2 } = new MessageChannel()
    const remote = wrap<Record<string, (...args: unknown[]) => CallResult<Name>>>(port1)
    remotes.push(remote)
    port1.addEventListener('message', ({ data }) => data === STILL_WORKING && onProgress())
    const successor = worker.state === 'redundant' ? navigator.serviceWorker.controller : null
    const receiver = successor ?? worker
    receiver.postMessage(message, [port2])
    return remote[name]?.(...args) as Promise<CallResult<Name>>
  }

  const answer = new Promise<CallResult<Name>>((resolve, reject) => {
    const silence = `stillfresh: the worker did not answer ${name}() in ${CALL_DEADLINE_MS / 1000} s. Try again, or reload the page.`
    const restartDeadline = (): void => {
      clearTimeout(deadline)
      deadline = setTimeout(() => reject(new DOMException(silence, 'TimeoutError')), CALL_DEADLINE_MS)
    }
    const attempt = (): void => void send(restartDeadline).then(resolve, reject)
    restartDeadline()
    attempt()
    repeats = setInterval(attempt, REPEAT_MS)
  })
  try {
    return await answer
  } finally {
    clearInterval(repeats)
    clearTimeout(deadline)
    for (const remote of remotes) remote[releaseProxy]()
  }
}
