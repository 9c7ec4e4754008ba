import { releaseProxy, wrap } from 'comlink'
import { CALL_DEADLINE_MS, CALL_MESSAGE, type WorkerCalls } from '../protocol/calls.js'
import { withDeadline } from '../protocol/deadline.js'

type Result<Name extends keyof WorkerCalls> = Awaited<ReturnType<WorkerCalls[Name]>>

/** The worker may have been stopped after it took the call. Every call is safe to make twice. */
const RESEND_MS = 2500

/** Makes a call on a new port: a port dies with the worker, and posting a new one wakes it. */
export async function call<Name extends keyof WorkerCalls>(
  worker: ServiceWorker,
  name: Name,
  ...args: Parameters<WorkerCalls[Name]>
): Promise<Result<Name>> {
  const remotes: { [releaseProxy](): void }[] = []
  let timer: ReturnType<typeof setTimeout> | undefined

  const answer = new Promise<Result<Name>>((resolve, reject) => {
    async function send(): Promise<Result<Name>> {
      const { port1, port2 } = new MessageChannel()
      const remote = wrap<Record<string, (...args: unknown[]) => Result<Name>>>(port1)
      remotes.push(remote)
      worker.postMessage(CALL_MESSAGE, [port2])
      return remote[name]?.(...args) as Promise<Result<Name>>
    }
    send().then(resolve, reject)
    timer = setTimeout(() => send().then(resolve, reject), RESEND_MS)
  })
  try {
    const silence = `stillfresh: the worker did not answer ${name}() in ${CALL_DEADLINE_MS / 1000} s. Try again, or reload the page.`
    return await withDeadline(answer, CALL_DEADLINE_MS, silence)
  } finally {
    clearTimeout(timer)
    for (const remote of remotes) remote[releaseProxy]()
  }
}
