import { BOOLEAN, checkOptions, STRING } from '../base/check-options.js'
import { isObject } from '../base/data.js'
import { attachPageCache } from '../page/page-cache.js'
import { createWarm, type Warm } from '../page/warm.js'
import type { Greeting } from '../protocol/calls.js'
import { CONFIG_PARAM, encodeConfig } from '../protocol/config-codec.js'
import { type CacheChange, channelOf } from '../protocol/events.js'
import { type CacheManagement, withChecks } from '../protocol/management.js'
import { NAME, type WorkerConfig } from '../protocol/settings.js'
import type { CachingFetch } from '../protocol/transport.js'
import { callWorker } from './call-worker.js'
import { unregister } from './erase.js'
import { createEarlyRequests } from './fetch/early-requests.js'
import { createPageMemory } from './fetch/page-memory.js'
import { createSendDirect } from './fetch/send-direct.js'
import { createSendViaWorker } from './fetch/send-via-worker.js'
import { createWorkerFetch } from './fetch/worker-fetch.js'
import { followWorker, type WorkerStatus } from './lifecycle/lifecycle.js'
import type { ScriptUrl } from './lifecycle/registration.js'
import { followUpdates } from './lifecycle/updates.js'
import { manageCache } from './manage-cache.js'
import { followOnline } from './online.js'
import { createUserSync } from './user-sync.js'

/** Defined by the Vite plugin. */
declare const __STILLFRESH_WORKER_URL__: string | undefined
declare const __STILLFRESH_NAME__: string | undefined

/** The options of `registerWorker`. */
export interface RegisterOptions {
  /** The pages that the worker controls. Default: the script's folder. */
  scope?: string
  /** The kind of script. The Vite plugin's and the ready-built one are `'classic'`, the default. */
  type?: 'classic' | 'module'
  /** The options of the ready-built `stillfresh/sw.js`. They travel in its URL. */
  config?: WorkerConfig
  /** Answer repeat reads from 4 MiB in this page. A write made any other way reaches it a message later. */
  memory?: boolean
  /** The `name` of the worker's cache, where the worker is a file of your own that sets one. */
  name?: string
}

/** A page's link to its worker. Everything on it works with no worker too. */
export interface WorkerLink extends CacheManagement {
  /** Always settles, and never rejects. Nothing has to wait for it. */
  readonly ready: Promise<WorkerStatus>
  /** Why there is no worker, and what to do about it. */
  readonly error: Error | undefined
  /** Whether the API answers, which `navigator.onLine` does not tell. It is the same in every tab. */
  readonly online: boolean
  /**
   * `fetch`, usable at once. What it reads before the worker takes control is handed over afterwards.
   *
   * @example
   * ```ts
   * import { createClient } from 'stillfresh'
   *
   * const api = createClient('/api', { fetch: worker.fetch })
   * ```
   */
  fetch: CachingFetch
  /**
   * Reads URLs ahead of need. Pass a `Request` where one needs headers. One that fails stops no other.
   *
   * @example
   * ```ts
   * const { stored, failed } = await worker.warm(['/api/me', '/api/projects'])
   * ```
   */
  warm: Warm
  /**
   * An entry's body changed, or it was invalidated or deleted, in any tab. Returns the function that stops
   * listening.
   *
   * @example
   * ```ts
   * const stop = worker.on('change', ({ url, reason }) => console.log(url, reason))
   * ```
   */
  on(event: 'change', listener: (change: CacheChange) => void): () => void
  /**
   * A new worker waits for `applyUpdate()`.
   *
   * @example
   * ```ts
   * worker.on('update', () => console.log('A new version is ready.'))
   * ```
   */
  on(event: 'update', listener: () => void): () => void
  /**
   * `online` has changed.
   *
   * @example
   * ```ts
   * worker.on('online', (online) => document.body.classList.toggle('offline', !online))
   * ```
   */
  on(event: 'online', listener: (online: boolean) => void): () => void
  /**
   * Activates the waiting worker, for every tab. No page is reloaded.
   *
   * @example
   * ```ts
   * worker.on('update', () => worker.applyUpdate())
   * ```
   */
  applyUpdate(): Promise<void>
  /**
   * Removes the worker and its data.
   *
   * Reload every tab afterwards. A browser leaves the worker in control of open pages, and while one is open
   * Chromium answers `registerWorker` with that worker, which caches nothing until it restarts.
   *
   * @example
   * ```ts
   * await worker.unregister()
   * ```
   */
  unregister(): Promise<void>
}

/** A `TrustedScriptURL`, which TypeScript's own library does not declare. Options in its place are refused. */
type TrustedUrl = { toString(): string } & { [Name in keyof RegisterOptions]?: never }

function isTrusted(url: unknown): boolean {
  const { trustedTypes } = globalThis as { trustedTypes?: { isScriptURL(value: unknown): boolean } }
  return !!trustedTypes?.isScriptURL(url)
}

function scriptUrl(url: string | URL | TrustedUrl | undefined, config: WorkerConfig | undefined): ScriptUrl {
  if (url && isTrusted(url)) {
    if (!config) return url
    throw new TypeError(
      'registerWorker: "config" cannot be added to a TrustedScriptURL. Give those options to the Vite plugin, or to installWorker in a worker file of your own.',
    )
  }
  if (url !== undefined && typeof url !== 'string' && !(url instanceof URL)) {
    throw new TypeError(
      "registerWorker: the script's URL comes first, as in registerWorker(undefined, options)",
    )
  }
  const pluginUrl = typeof __STILLFRESH_WORKER_URL__ === 'string' ? __STILLFRESH_WORKER_URL__ : undefined
  if (config && pluginUrl && !url) {
    throw new TypeError(
      `registerWorker: the Vite plugin's worker ignores "config". Pass those options to stillfresh() in vite.config.`,
    )
  }
  const base = `${url ?? pluginUrl ?? '/sw.js'}`
  if (!config) return base
  const text = encodeConfig(
    'registerWorker config',
    config,
    "Put it in a worker file of your own: the Vite plugin's `entry`.",
  )
  return `${base}${base.includes('?') ? '&' : '?'}${CONFIG_PARAM}=${encodeURIComponent(text)}`
}

/** With two names, the page would hear nothing of what its worker announces. */
function warnOfOtherName(greeting: Greeting | undefined, name: string | undefined): void {
  if (!greeting || greeting.name === name) return
  const [workers, pages] = [greeting.name, name].map((given) => (given ? `the name "${given}"` : 'no name'))
  console.warn(
    `stillfresh: the worker has ${workers} and this page ${pages}, so lists will miss its changes. Give registerWorker the worker's "name".`,
  )
}

/**
 * Registers the service worker and returns at once. It throws for a wrong option, never for a browser's sake.
 *
 * It notes in `localStorage` which script is stillfresh's, so that a page's first requests need no handshake.
 * Without `localStorage` they go to the network first.
 *
 * @example
 * ```ts
 * import { createClient, registerWorker } from 'stillfresh'
 *
 * const worker = registerWorker('/sw.js', { config: { routes: ['/api/'] } })
 * const api = createClient('/api', { fetch: worker.fetch })
 * ```
 */
export function registerWorker(url?: string | URL, options?: RegisterOptions): WorkerLink
export function registerWorker(url: TrustedUrl, options?: RegisterOptions): WorkerLink
export function registerWorker(url?: string | URL | TrustedUrl, options: RegisterOptions = {}): WorkerLink {
  checkOptions('registerWorker', options, {
    scope: STRING,
    type: [(value) => value === 'classic' || value === 'module', "'classic' or 'module'"],
    config: [isObject, 'an object with routes'],
    memory: BOOLEAN,
    name: NAME,
  })
  const pluginName =
    typeof __STILLFRESH_NAME__ === 'string' && !options.config ? __STILLFRESH_NAME__ : undefined
  const { config, memory, name = config?.name ?? pluginName, ...registration } = options
  const script = scriptUrl(url, config && name ? { name, ...config } : config)
  const channel = channelOf(name)
  const earlyRequests = createEarlyRequests()
  const pageMemory = memory
    ? createPageMemory(channel, async (entries, count) => {
        const worker = lifecycle.worker()
        if (worker) await callWorker(worker, 'noteReads', entries, count)
      })
    : undefined
  const lifecycle = followWorker(
    script,
    { ...registration, name },
    {
      onContact(worker, greeting) {
        warnOfOtherName(greeting, name)
        if (greeting?.outages.length) online.noteOutages(greeting.outages)
        return sync(worker)
      },
      onControl(worker) {
        pageMemory?.clear()
        // From here on the worker's word counts.
        if (navigator.onLine) online.noteDirect(true)
        return earlyRequests.deliver(worker)
      },
      // Writes are not recorded from here on, so the reads could not be trusted later.
      onGiveUp: forgetReads,
    },
  )
  const updates = followUpdates(lifecycle)
  const { user, sync } = createUserSync(lifecycle, forgetReads)
  const online = followOnline(channel, lifecycle)
  const sendViaWorker = createSendViaWorker(earlyRequests, sync)
  const sendDirect = createSendDirect(lifecycle, earlyRequests.record, online.noteDirect)
  const fetch = createWorkerFetch(lifecycle, user, pageMemory, sendViaWorker, sendDirect)
  attachPageCache(fetch, { name: name ?? '', events: channel, user, online })
  const management = withChecks(manageCache(lifecycle, user, earlyRequests, pageMemory))
  const warm = createWarm(fetch, management.stats)

  function forgetReads(): void {
    pageMemory?.clear()
    earlyRequests.forgetReads()
  }

  function on(event: 'change' | 'update' | 'online', listener: (news: never) => void): () => void {
    if (typeof listener !== 'function' || !['change', 'update', 'online'].includes(event)) {
      throw new TypeError("on: pass 'change' or 'update' or 'online', and a function")
    }
    const tell = listener as (news?: unknown) => void
    if (event === 'update') return updates.listen(tell)
    if (event === 'online') return online.listen(tell)
    return channel.listen((heard) => {
      // In a microtask, so that one listener's error does not keep the event from the others.
      if (heard.type === 'change') for (const change of heard.changes) queueMicrotask(() => tell(change))
    })
  }

  return {
    ...management,
    ready: lifecycle.ready,
    get error() {
      return lifecycle.error
    },
    get online() {
      return online.isOnline()
    },
    fetch,
    warm: (urls, warmOptions) => lifecycle.ready.then(() => warm(urls, warmOptions)),
    on,
    applyUpdate: updates.apply,
    unregister: () => unregister(lifecycle),
  }
}
