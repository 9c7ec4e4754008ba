import { untilAborted } from '../../base/async/deadline.js'
import type { PageUser } from '../../page/page-user.js'
import { guardRepeatedWrites } from '../../page/repeated-writes.js'
import { noteOf } from '../../protocol/call-notes.js'
import { newRequestId } from '../../protocol/request-metadata.js'
import { checkControls } from '../../protocol/settings.js'
import type { CachingFetch } from '../../protocol/transport.js'
import type { Lifecycle } from '../lifecycle/lifecycle.js'
import { memoryKey, type PageMemory } from './page-memory.js'
import type { SendDirect } from './send-direct.js'
import type { SendViaWorker } from './send-via-worker.js'

/** Makes `worker.fetch`: from the page's memory, else through the worker, else straight to the network. */
export function createWorkerFetch(
  lifecycle: Pick<Lifecycle, 'controller' | 'expected' | 'mayExist' | 'ready'>,
  user: PageUser,
  memory: PageMemory | undefined,
  sendViaWorker: SendViaWorker,
  sendDirect: SendDirect,
): CachingFetch {
  const checkRepeat = guardRepeatedWrites(user)
  return async (input, init) => {
    const controls = init?.stillfresh
    if (controls) checkControls(controls)
    // Copied only when it is sent: a hit in the page's memory costs less than a `Request` does.
    const isAsGiven =
      input instanceof Request && Object.keys(init ?? {}).every((name) => name === 'stillfresh')
    let request = isAsGiven ? input : new Request(input, init)

    const key = memory && memoryKey(request, controls)
    const remembered = key && memory.read(key, request)
    if (remembered) return remembered
    const save = key && memory.prepareSave(key, request)

    // Only a bare GET goes unnamed. It has no signal, no credentials of its own, and no end to wait for.
    const isBare = !(input instanceof Request) && !init?.signal && !init?.headers && request.method === 'GET'
    const note = noteOf(input)
    checkRepeat(request, note)
    const requestId = isBare ? undefined : newRequestId(note)
    const metadata = { ...controls, stamp: user.stamp, requestId, wantsLease: key ? true : undefined }
    if (isAsGiven) request = new Request(request)

    const worker = lifecycle.controller()
    const isRead = request.method === 'GET' || request.method === 'HEAD' || metadata.bodyKey === true
    const spare = !worker && isRead && lifecycle.expected && lifecycle.mayExist() && request.clone()
    let response: Response | undefined
    try {
      response = await (worker && !note.send
        ? sendViaWorker(worker, request, metadata)
        : sendDirect(request, metadata, note.send))
    } catch (error) {
      // Offline, a worker from an earlier visit is worth waiting for.
      const late = spare && (await untilAborted(lifecycle.ready, request.signal)) && lifecycle.controller()
      if (!late) throw error
      response = await sendViaWorker(late, spare, metadata)
    } finally {
      if (!key) memory?.dropChangedBy(request, response)
    }
    return save ? save(response) : response
  }
}
