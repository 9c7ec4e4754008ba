/** How a host has been doing. The first two count since it last answered well, and are forgotten in time. */
export interface HostStats {
  /** Network errors and timeouts. */
  errors: number
  /** 5xx responses. */
  failures: number
  /** Requests in flight. */
  open: number
}

/** Ranks a host: the lowest is picked, and lists are compared in order. `null` or `undefined` excludes it. */
export type Priority = (url: string, stats: HostStats) => number | readonly number[] | null | undefined

/** One of a balancer's hosts. */
export interface PoolHost extends HostStats {
  /** As the user wrote it. */
  url: string
  base: URL
  failedAt: number
  /** When another host last took a write. The cache invalidated that host's copies, but not this one's. */
  missedWriteAt?: number
  /** When it was last picked, in picks. Among equals the host that has waited longest goes next. */
  turn: number
}

/** A host's stats now. Old failures are dropped, which is how a failed host comes to be tried again. */
export function statsOf({ errors, failures, open, failedAt }: PoolHost, recoveryMs: number): HostStats {
  return performance.now() - failedAt < recoveryMs
    ? { errors, failures, open }
    : { errors: 0, failures: 0, open }
}

/** Counts a failure against a host. */
export function countFailure(host: PoolHost, kind: 'errors' | 'failures', recoveryMs: number): void {
  Object.assign(host, statsOf(host, recoveryMs), { failedAt: performance.now() })
  host[kind]++
}

function compare(left: readonly number[], right: readonly number[]): number {
  const index = left.findIndex((value, at) => value !== right[at])
  return index < 0 ? 0 : (left[index] ?? 0) - (right[index] ?? 0)
}

/** The hosts that `priority` does not exclude, best first. */
export function rank(hosts: PoolHost[], priority: Priority, recoveryMs: number): PoolHost[] {
  return hosts
    .flatMap((host) => {
      const score = priority(host.url, statsOf(host, recoveryMs))
      return score == null ? [] : [{ host, score: [score, host.turn].flat() }]
    })
    .sort((left, right) => compare(left.score, right.score))
    .map(({ host }) => host)
}

const folder = ({ pathname }: URL): string => pathname.replace(/\/$/, '')

/** Returns the function that moves a URL on one of the hosts to another, or `undefined` if it is on none. */
export function urlMover(hosts: PoolHost[], url: URL): ((to: PoolHost) => URL) | undefined {
  const sameOrigin = hosts.filter(({ base }) => base.origin === url.origin)
  if (!sameOrigin.length) return undefined
  const from = sameOrigin.find(({ base }) => `${url.pathname}/`.startsWith(`${folder(base)}/`))
  return ({ base }) => {
    const moved = new URL(base)
    moved.pathname = from ? folder(base) + url.pathname.slice(folder(from.base).length) : url.pathname
    moved.search = url.search
    return moved
  }
}
