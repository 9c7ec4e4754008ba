import { AMOUNT, checkOptions, FUNCTION } from '../base/check-options.js'
import { isOffline } from '../base/platform.js'
import type { Call, CallSettings } from '../client/call.js'
import { type Client, clientFrom } from '../client/create-client.js'
import { NetworkError, StatusError } from '../client/errors.js'
import { clientSettings } from '../client/inspect.js'
import type { ClientOptions } from '../client/options.js'
import { resolvePath } from '../client/request/url.js'
import { openAttempt } from '../client/send/attempt.js'
import { toClient } from '../client/target.js'
import { hiddenFault, isUnreachable, measured } from './host-health.js'
import { type HostStats, type PoolHost, type Priority, rank, statsOf, urlMover } from './host-pool.js'
import { liveOrStale, mayUseCopy, noteWrite, predatesWrite, storedCopy, validating } from './stored-copy.js'

/** The options of `createBalancer`. */
export interface BalancerOptions extends Omit<ClientOptions, 'priority'> {
  /** Ranks a host or excludes it. Default: by errors, then 5xx failures, then open requests. */
  priority?: Priority
  /** Picks one of `hosts`: those not excluded and not yet tried in this call, best first. */
  choice?: (method: string, hosts: [string, ...string[]]) => string
  /** How long a failure counts against a host. Default: 30,000. */
  recoveryMs?: number
}

/** A client over several hosts that serve the same API. */
export interface Balancer extends Client {
  /** A snapshot, by each host's URL as it was given. */
  readonly stats: Readonly<Record<string, HostStats>>
}

const byHealth: Priority = (_url, { errors, failures, open }) => [errors, failures, open]

function toHost(url: string | URL): PoolHost {
  const base = resolvePath(undefined, url)
  if (base.search) throw new TypeError('createBalancer: a URL cannot have a query. Use "params"')
  return { url: `${url}`, base, errors: 0, failures: 0, open: 0, failedAt: 0, turn: 0 }
}

/**
 * Creates a client that sends each attempt to the healthiest of several hosts.
 *
 * @example
 * ```ts
 * import { createBalancer } from 'stillfresh'
 *
 * const api = createBalancer(['https://eu.example.com/api', 'https://us.example.com/api'])
 * const issues = await api.get('issues').json()
 * ```
 */
export function createBalancer(urls: readonly (string | URL)[], options: BalancerOptions = {}): Balancer {
  const { priority = byHealth, choice, recoveryMs = 30_000, ...clientOptions } = options
  checkOptions(
    'createBalancer',
    { priority, choice, recoveryMs },
    { priority: FUNCTION, choice: FUNCTION, recoveryMs: AMOUNT },
  )
  if (!Array.isArray(urls) || !urls[0])
    throw new TypeError('createBalancer: give an array of at least one URL')
  const hosts = urls.map(toHost)
  const triedBy = new WeakMap<Call, Set<PoolHost>>()
  let picks = 0

  function pick(call: Call, allowed: PoolHost[], tried: Set<PoolHost>): PoolHost {
    const untried = allowed.filter((host) => !tried.has(host))
    const candidates = untried.length ? untried : allowed
    const [best, ...others] = candidates
    if (!best)
      throw new NetworkError('"priority" excludes every host', openAttempt(call).request, { offline: false })
    const url = choice ? choice(call.method, [best.url, ...others.map((host) => host.url)]) : best.url
    const host = hosts.find((candidate) => candidate.url === url)
    if (!host) throw new TypeError('createBalancer: "choice" must return one of the URLs')
    host.turn = ++picks
    return host
  }

  const route: NonNullable<CallSettings['route']> = async (call, attempt, isLast) => {
    const moveTo = urlMover(hosts, call.url)
    if (!moveTo) return attempt(call)
    const tried = triedBy.get(call) ?? new Set()
    triedBy.set(call, tried)
    const allowed = rank(hosts, priority, recoveryMs)
    const host = pick(call, allowed, tried)
    // While another host can still be tried, its live answer is better than a stored one.
    const hasOthers =
      !tried.has(host) && allowed.some((other) => other !== host && !tried.has(other)) && !isOffline()
    tried.add(host)

    const send = (sent: Call): Promise<Response> =>
      measured(host, () => attempt({ ...sent, url: moveTo(host) }), recoveryMs)
    let response: Response
    try {
      response = await send(call)
    } catch (error) {
      // A stored 404 can be out of date too.
      if (error instanceof StatusError && predatesWrite(call, error.response, host))
        return send(validating(call))
      if (!isUnreachable(error)) throw error
      // The cache's refusal to serve its copy is never retried, so the call has to move on from here.
      if (hasOthers && call.isRead && error instanceof NetworkError && error.offline)
        return route(call, attempt, isLast)
      if ((hasOthers && !isLast) || !mayUseCopy(call)) throw error
      const copy = await storedCopy(call, allowed.filter((other) => other !== host).map(moveTo), attempt)
      if (copy) return copy
      throw error
    } finally {
      // Even a write that failed may have happened.
      if (!call.isRead) noteWrite(hosts, host)
    }
    if (predatesWrite(call, response, host)) {
      const confirmed = send(validating(call)).catch((error) =>
        hasOthers && isUnreachable(error) ? route(call, attempt, true) : Promise.reject(error),
      )
      return liveOrStale(confirmed, response)
    }
    return hasOthers && hiddenFault(response) ? liveOrStale(route(call, attempt, true), response) : response
  }

  const settings = clientSettings(toClient('createBalancer', urls[0], clientOptions))
  const trustedOrigins = [...hosts.map(({ base }) => base.origin), ...(clientOptions.trustedOrigins ?? [])]
  const client = clientFrom({ ...settings, options: { ...settings.options, trustedOrigins }, route })
  return Object.defineProperty(client, 'stats', {
    get: () => Object.fromEntries(hosts.map((host) => [host.url, statsOf(host, recoveryMs)])),
  }) as Balancer
}
