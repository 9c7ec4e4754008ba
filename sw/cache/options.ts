import { FUNCTION, hasMethods, type Rule } from '../../src/base/check-options.js'
import { overlay } from '../../src/base/data.js'
import { type LimitSettings, type PolicySettings, settingRules } from '../../src/protocol/settings.js'
import type { Policy } from '../controller/model.js'
import type { EntryStorage } from '../storage/contract.js'

/** The options of a cache, or of one route of a worker. Times are seconds, unless the name ends in `Ms`. */
export interface CacheOptions extends PolicySettings, LimitSettings {
  /** Keeps this app's user and entries apart from those of other apps on the same origin. Not on a route. */
  name?: string
  /** What stands for the URL in the key. The user, the method and the body still count. */
  key?: (request: Request) => string | Promise<string>
  /** Return `false` to leave a response unstored. It gets a copy, and may read the body. */
  shouldStore?: (request: Request, response: Response) => boolean | Promise<boolean>
  /** Default: `indexedDbStorage()` where there is IndexedDB, else `memoryStorage()`. */
  storage?: EntryStorage
  /** The transport below the cache. Default: the global `fetch`. */
  fetch?: (request: Request) => Response | Promise<Response>
  /** The clock, in Unix milliseconds. Default: `Date.now`. */
  now?: () => number
}

const MIB = 1024 * 1024

/** The default transport. It looks `fetch` up at each call, since tests and tracers replace it. */
export const globalFetch = (request: Request): Promise<Response> => fetch(request)

const DEFAULTS = {
  methods: ['GET', 'HEAD', 'QUERY'],
  heuristics: true,
  ignoreParams: [],
  ignoreHeaders: [],
  alwaysRevalidate: false,
  force: false,
  credentialHeaders: ['Authorization', 'X-Api-Key'],
  maxBytes: 100 * MIB,
  maxEntries: 20_000,
  maxEntryBytes: 25 * MIB,
  // Looked up on each call, so that a later patch to either global is seen.
  fetch: globalFetch,
  now: (): number => Date.now(),
} satisfies CacheOptions

const OFFLINE_DEFAULTS = { timeoutMs: 3000, maxStale: Infinity, keepNoStore: false }

/** Options with the defaults filled in. */
export type CacheSettings = Omit<CacheOptions, 'offline'> &
  Required<Pick<CacheOptions, keyof typeof DEFAULTS>> &
  Policy

/** In a page or a browser's worker, where cookies are hidden, CORS applies and another cache lies below. */
export function inBrowser(): boolean {
  return typeof origin === 'string' && ('document' in globalThis || 'importScripts' in globalThis)
}

/** Fills in the defaults. */
export function withDefaults({ offline, ...options }: CacheOptions): CacheSettings {
  const allowStale = offline ? 'always' : true
  const settings = overlay<CacheSettings>({ ...DEFAULTS, allowStale, shared: !inBrowser() }, options)
  return {
    ...settings,
    offline: offline ? overlay(OFFLINE_DEFAULTS, offline === true ? {} : offline) : undefined,
    ignoreHeaders: settings.ignoreHeaders.map((name) => name.toLowerCase()),
    methods: settings.methods.map((method) => method.toUpperCase()),
    credentialHeaders: settings.credentialHeaders.map((name) => name.toLowerCase()),
    maxEntryBytes: Math.min(settings.maxEntryBytes, settings.maxBytes),
  }
}

const isStorage = (value: unknown): boolean =>
  hasMethods(value, ['get', 'list', 'write', 'getState', 'setState'])

/** The rules for `CacheOptions`. */
export const cacheRules = (): Record<string, Rule> => ({
  ...settingRules(),
  key: FUNCTION,
  shouldStore: FUNCTION,
  fetch: FUNCTION,
  now: FUNCTION,
  storage: [isStorage, 'a storage, such as memoryStorage() or keyValueStorage(store)'],
})
