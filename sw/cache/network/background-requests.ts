import { originOf } from '../../../src/base/http/urls.js'

/** Work on a request that no caller waits for. It ends when the signal fires. */
export type Work = (signal: AbortSignal) => Promise<unknown>

/** The requests that go on after their callers have been answered. */
export interface BackgroundRequests {
  /** Runs work for a limited time. Never rejects. */
  run(work: Work): Promise<void>
  /** The same for a request that is overdue. If its connection is needed it is ended, and `repeat` runs later, once for each `key`. */
  runOverdue(url: string, key: string, work: Work, repeat: Work): Promise<void>
  /** This URL's origin answers, so the requests that were ended can be repeated. Never rejects. */
  resume(url: string): Promise<void> | undefined
  stopAll(): void
}

interface Host {
  overdue: { key: string; stop: AbortController; repeat: Work }[]
  postponed: Map<string, Work>
  isRepeating: boolean
}

/** How long a request may run on when no caller waits for it. */
const TIME_LIMIT_MS = 60_000

/** Over HTTP/1.1 a browser has six connections to a host. A repeat or a probe takes one more. */
const MAX_OVERDUE = 3
const MAX_POSTPONED = 100

/** Creates an empty set of such requests. `isDown` says of a URL whether its origin is taken to be down. */
export function createBackgroundRequests(isDown: (url: string) => boolean): BackgroundRequests {
  const running = new Set<AbortController>()
  const hosts = new Map<string, Host>()

  async function run(work: Work, stop = new AbortController()): Promise<void> {
    const timer = setTimeout(() => stop.abort(), TIME_LIMIT_MS)
    running.add(stop)
    await work(stop.signal).catch(() => {})
    running.delete(stop)
    clearTimeout(timer)
  }

  function forgetIfIdle(origin: string, { overdue, postponed, isRepeating }: Host): void {
    if (!overdue.length && !postponed.size && !isRepeating) hosts.delete(origin)
  }

  async function repeatInTurn(origin: string, host: Host): Promise<void> {
    host.isRepeating = true
    for (const [key, repeat] of host.postponed) {
      if (isDown(origin)) break
      host.postponed.delete(key)
      await run(repeat)
    }
    host.isRepeating = false
    forgetIfIdle(origin, host)
  }

  return {
    run,
    async runOverdue(url, key, work, repeat) {
      const origin = originOf(url)
      const host: Host = hosts.get(origin) ?? { overdue: [], postponed: new Map(), isRepeating: false }
      hosts.set(origin, host)
      // On a slow network the oldest are closest to their answers. After a hang only the newest can get one.
      const displaced = host.overdue.length >= MAX_OVERDUE ? host.overdue.pop() : undefined
      displaced?.stop.abort()
      if (displaced && host.postponed.size < MAX_POSTPONED)
        host.postponed.set(displaced.key, displaced.repeat)

      const request = { key, repeat, stop: new AbortController() }
      host.overdue.push(request)
      await run(work, request.stop)
      host.overdue = host.overdue.filter((other) => other !== request)
      if (hosts.get(origin) === host) forgetIfIdle(origin, host)
    },
    resume(url) {
      const host = hosts.size ? hosts.get(originOf(url)) : undefined
      return host?.postponed.size && !host.isRepeating ? repeatInTurn(originOf(url), host) : undefined
    },
    stopAll() {
      for (const { postponed } of hosts.values()) postponed.clear()
      for (const request of running) request.abort()
    },
  }
}
