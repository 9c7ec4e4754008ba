import { anySignal } from '../base/async/signals.js'
import type { CallSettings } from './call.js'
import type { Path } from './options.js'
import { toPairs } from './request/fields.js'
import { mergeParams, toParams, toQueryText } from './request/params.js'
import { isAbsolute, resolvePath } from './request/url.js'
import { createQueue } from './send/queue.js'

/** The settings of a client with no base and no options. */
export const NO_SETTINGS: CallSettings = { options: {}, headers: {}, params: [], hooks: [] }

/** Whether what a client was given for its own API may go to this URL. */
export function isTrusted(
  settings: CallSettings,
  url: URL,
  others = settings.options.trustedOrigins,
): boolean {
  if (!settings.url || settings.url.origin === url.origin) return true
  return !!others?.some((origin) => new URL(origin).origin === url.origin)
}

function withoutCredentials(settings: CallSettings): CallSettings {
  const options = { ...settings.options, auth: undefined, trailing: undefined }
  return { ...settings, options, headers: {}, params: [] }
}

function slashHint(base: URL | undefined, path: Path, url: URL): string | undefined {
  const dropped =
    base && typeof path === 'string' && path[0] === '/' && !url.pathname.startsWith(base.pathname)
  return dropped
    ? `. The leading "/" dropped the base's path ${base.pathname}; leave it out to keep that`
    : undefined
}

/** Lays a path and options over a client's settings: for a call, or for a client that extends it. */
export function deriveSettings(
  client: CallSettings,
  path: Path | undefined,
  given: CallSettings['options'],
): CallSettings {
  const url = path === undefined && !client.url ? undefined : resolvePath(client.url, path ?? '')
  const parent =
    !url || !isAbsolute(path ?? '') || isTrusted(client, url, given.trustedOrigins)
      ? client
      : withoutCredentials(client)

  const options: Record<string, unknown> & CallSettings['options'] = { ...parent.options }
  for (const [name, value] of Object.entries(given)) if (value !== undefined) options[name] = value
  if (given.signal && parent.options.signal) options.signal = anySignal(given.signal, parent.options.signal)
  if (typeof options.cache === 'object' && !options.fetch) {
    throw new TypeError('"cache" controls need a caching transport: give the client { fetch: worker.fetch }')
  }

  const headers = { ...parent.headers }
  for (const [name, value] of toPairs(given.headers)) headers[name.toLowerCase()] = value

  const params = toParams(given.params, options.arrayFormat)
  if (url) {
    const inherited = parent.url && !isAbsolute(path ?? '') ? toParams(parent.url.search) : parent.params
    const query = mergeParams(mergeParams(inherited, toParams(url.search)), params)
    if (query.length) url.search = toQueryText(query)
  }

  return {
    ...parent,
    url,
    options,
    headers,
    params: mergeParams(parent.params, params),
    hooks: given.hooks ? [...parent.hooks, given.hooks] : parent.hooks,
    joinQueue: given.concurrency ? createQueue(given.concurrency) : parent.joinQueue,
    hint: (url && slashHint(parent.url, path ?? '', url)) ?? parent.hint,
  }
}

/** The URL that a call with these settings requests. */
export function targetUrl({ url, options: { trailing } }: CallSettings): URL {
  const target = url ?? resolvePath(undefined, '')
  if (!trailing || target.pathname.endsWith(trailing)) return target
  const extended = new URL(target)
  extended.pathname += trailing
  return extended
}
