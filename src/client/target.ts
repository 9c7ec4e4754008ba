import { type Client, extendSettings, findClientSettings } from './create-client.js'
import type { ClientOptions } from './options.js'
import { NO_SETTINGS } from './settings.js'

/** What a resource, a remote or a graph is built on. */
export type Target = Client | string | URL

/** The client for a target, with these options laid over it. `owner` is named in errors. */
export function toClient(owner: string, target: Target, options: ClientOptions): Client {
  if (typeof target === 'string' || target instanceof URL)
    return extendSettings(owner, NO_SETTINGS, target, options)
  const settings = findClientSettings(target)
  if (!settings) throw new TypeError(`${owner}: the first argument must be a client or a URL`)
  return extendSettings(owner, settings, undefined, options)
}
