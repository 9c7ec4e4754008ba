import { buildResponse, withUrl } from '../../base/http/responses.js'
import { cacheInfo } from '../../protocol/cache-info.js'
import { LEASE_HEADER, type Lease, parseLease } from '../../protocol/lease.js'

/** A leased response, in the form from which another is quickest to build. */
export interface LeasedCopy {
  url: string
  lease: Lease
  leasedAt: number
  body: ArrayBuffer
  init: { status: number; statusText: string; headers: Headers }
  /** The age that the headers state, in whole seconds. */
  age: number
  /** Roughly what it weighs. */
  bytes: number
}

const OVERHEAD_BYTES = 512

/** The seconds of freshness left, in our member of `Cache-Status`, which is the last. */
const REMAINING = /(stillfresh; hit; ttl=)(\d+)(?!.*stillfresh; )/

/** Whether the worker has leased a response. One that it only passed on from another origin is not `basic`. */
export const isLeased = (response: Response): boolean =>
  response.headers.has(LEASE_HEADER) && response.type !== 'cors' && cacheInfo(response).fromCache

/** Reads a leased response. The lease counts from `leasedAt`, when it was asked for. */
export async function copyOf(response: Response, url: string, leasedAt: number): Promise<LeasedCopy> {
  const { status, statusText } = response
  const headers = new Headers(response.headers)
  const lease = parseLease(headers.get(LEASE_HEADER) as string)
  const body = await response.arrayBuffer()
  const bytes = body.byteLength + `${[...headers]}`.length + OVERHEAD_BYTES
  headers.delete(LEASE_HEADER)
  return {
    url,
    lease,
    leasedAt,
    body,
    bytes,
    init: { status, statusText, headers },
    age: Math.floor(lease.age),
  }
}

/** The response that the worker would give now. */
export function respondFromCopy(copy: LeasedCopy, now: number): Response {
  const age = Math.floor(copy.lease.age + (now - copy.leasedAt) / 1000)
  if (age !== copy.age) growOlder(copy, age)
  return withUrl(buildResponse(copy.body, copy.init), copy.url)
}

function growOlder(copy: LeasedCopy, age: number): void {
  const { headers } = copy.init
  const status = `${headers.get('cache-status')}`.replace(
    REMAINING,
    (_match, start: string, remaining: string) => start + (Number(remaining) - (age - copy.age)),
  )
  headers.set('cache-status', status)
  headers.set('age', `${age}`)
  copy.age = age
}
