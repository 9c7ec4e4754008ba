import { releaseProxy, wrap } from 'comlink'
import { CALL_DEADLINE_MS, CALL_MESSAGE, type WorkerCalls } from '../protocol/calls.js'
import { withDeadline } from '../protocol/deadline.js'

type Result<Name extends keyof WorkerCalls> = Awaited<ReturnType<WorkerCalls[Name]>>

/** The worker may have been stopped after it took the call. One that still works on it ignores the repeats. */
const REPEAT_MS = 1000

/** Makes a call on a new port: a port dies with the worker, and posting a new one wakes it. */
export async function call<Name extends keyof WorkerCalls>(
  worker: ServiceWorker,
  name: Name,
  ...args: Parameters<WorkerCalls[Name]>
): Promise<Result<Name>> {
  const message = `${CALL_MESSAGE} ${Math.random()}`
  const remotes: { [releaseProxy](): void }[] = []
  let timer: ReturnType<typeof setInterval> | undefined

  async function send(): Promise<Result<Name>> {
    const { port1, port2 } = new MessageChannel()
    const remote = wrap<Record<string, (...args: unknown[]) => Result<Name>>>(port1)
    remotes.push(remote)
    const successor = worker.state === 'redundant' ? navigator.serviceWorker.controller : null
    const receiver = successor ?? worker
    receiver.postMessage(message, [port2])
    return remote[name]?.(...args) as Promise<Result<Name>>
  }

  const answer = new Promise<Result<Name>>((resolve, reject) => {
    send().then(resolve, reject)
    timer = setInterval(() => send().then(resolve, reject), REPEAT_MS)
  })
  try {
    const silence = `stillfresh: the worker did not answer ${name}() in ${CALL_DEADLINE_MS / 1000} s. Try again, or reload the page.`
    return await withDeadline(answer, CALL_DEADLINE_MS, silence)
  } finally {
    clearInterval(timer)
    for (const remote of remotes) remote[releaseProxy]()
  }
}
