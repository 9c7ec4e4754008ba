import { cacheInfo } from '../protocol/cache-info.js'
import { OTHER_USER } from '../protocol/calls.js'
import { untilAborted } from '../protocol/deadline.js'
import { refusal } from '../protocol/refusal.js'
import {
  isMetadata,
  type RequestMetadata,
  readMetadata,
  writeMetadata,
} from '../protocol/request-metadata.js'
import { buildResponse, withUrl } from '../protocol/responses.js'
import { checkControls } from '../protocol/settings.js'
import type { CachingFetch } from '../protocol/transport.js'
import { call } from './call.js'
import type { HandOver } from './hand-over.js'
import type { Lifecycle } from './lifecycle.js'
import type { PageTier } from './page-tier.js'
import type { PageUser } from './page-user.js'

/** The parts of the link that a request meets. */
export interface LinkParts {
  lifecycle: Lifecycle
  user: PageUser
  handOver: HandOver
  tier: PageTier | undefined
}

/** A copy of a request with another cache mode. Any `init` resets the referrer. */
function withMode(request: Request, cache: RequestCache): Request {
  return new Request(request, { cache, referrer: request.referrer, referrerPolicy: request.referrerPolicy })
}

/** An origin must not be able to pass for the cache. */
function withoutForgery(response: Response): Response {
  const forged = [...response.headers.keys()].filter(isMetadata)
  if (response.headers.get('cache-status')?.includes('stillfresh')) forged.push('cache-status')
  if (!forged.length || response.redirected || response.status > 599) return response
  const headers = new Headers(response.headers)
  for (const name of forged) headers.delete(name)
  const { status, statusText, body, url } = response
  return withUrl(buildResponse(body, { status, statusText, headers }), url)
}

/** Makes `worker.fetch`. */
export function createLinkFetch({ lifecycle, user, handOver, tier }: LinkParts): CachingFetch {
  /** Through a worker of ours, which takes the metadata off. */
  async function viaWorker(
    worker: ServiceWorker,
    request: Request,
    metadata: RequestMetadata,
    abortable: boolean,
  ): Promise<Response> {
    const isRead = request.method === 'GET' || request.method === 'HEAD'
    // With no metadata the worker can leave a stream to the browser, where it delays no update.
    if (request.headers.get('accept') === 'text/event-stream') return fetch(request)

    const requestId = abortable ? Math.random().toString(36) : undefined
    writeMetadata(request.headers, { ...metadata, requestId, wantsLease: tier && isRead ? true : undefined })
    const mayBeOutdated = isRead && request.cache === 'default' && handOver.owesWrite()
    try {
      const response = await fetch(mayBeOutdated ? withMode(request, 'no-cache') : request)
      if (metadata.stamp && cacheInfo(response).detail?.startsWith(OTHER_USER))
        user.sync(worker).catch(() => {})
      return response
    } catch (error) {
      if (requestId && request.signal.aborted) call(worker, 'abort', requestId).catch(() => {})
      throw error
    }
  }

  /** With no worker of ours in control, so with no metadata. */
  async function direct(request: Request, metadata: RequestMetadata): Promise<Response> {
    const labelled = new Headers(request.headers)
    writeMetadata(labelled, metadata)
    if (readMetadata(labelled).metadata.onlyIfCached)
      return refusal('only-if-cached: no worker controls this page')
    for (const name of [...request.headers.keys()].filter(isMetadata)) request.headers.delete(name)

    const remember = lifecycle.expected ? handOver.record(request, labelled) : undefined
    // A copy from the browser's cache is of unknown age. And should a worker be in between after all, it
    // must stay out of a request that does not name its user.
    const avoidsCaches = (lifecycle.expected || lifecycle.retired) && request.cache === 'default'
    const response = withoutForgery(await fetch(avoidsCaches ? withMode(request, 'no-store') : request))
    remember?.(response)
    return response
  }

  async function send(request: Request, metadata: RequestMetadata, abortable: boolean): Promise<Response> {
    const worker = lifecycle.controller()
    if (worker) return viaWorker(worker, request, metadata, abortable)

    const mayBeStored = request.method === 'GET' || request.method === 'HEAD' || metadata.bodyKey === true
    const spare = mayBeStored && lifecycle.expected && lifecycle.mayExist() ? request.clone() : undefined
    try {
      return await direct(request, metadata)
    } catch (error) {
      // Offline, a worker from an earlier visit is worth waiting for.
      const late = spare && (await untilAborted(lifecycle.ready, request.signal)) && lifecycle.controller()
      if (late) return viaWorker(late, spare, metadata, abortable)
      throw error
    }
  }

  return async (input, init) => {
    const controls = init?.stillfresh
    if (controls) checkControls(controls)
    const abortable = input instanceof Request || !!init?.signal
    // Made only when it is needed: a hit in the page's tier costs less than a `Request` does.
    const isAsGiven =
      input instanceof Request && Object.keys(init ?? {}).every((name) => name === 'stillfresh')
    const request = isAsGiven ? input : new Request(input, init)
    const stamp = user.stamp()
    const go = (): Promise<Response> =>
      send(isAsGiven ? new Request(request) : request, { ...controls, stamp }, abortable)
    return tier ? tier.fetch(request, controls, go) : go()
  }
}
