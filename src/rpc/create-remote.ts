import { checkOptions, FUNCTION } from '../base/check-options.js'
import type { Client } from '../client/create-client.js'
import { OBJECT } from '../client/option-rules.js'
import type { ClientOptions, Path, SharedOptions } from '../client/options.js'
import { type Target, toClient } from '../client/target.js'

/** The options of `createRemote`. */
export interface RemoteOptions<Reply = unknown> extends ClientOptions {
  /** Fields that every call sends, under the call's own. */
  json?: object
  /** Gets each reply and returns the call's result: the place to unwrap it, or to throw for an error in it. */
  check?: (reply: Reply) => unknown
}

/** An API whose calls are all a POST of JSON. */
export interface Remote {
  /**
   * POSTs `json`, laid over the remote's own, and returns what `check` makes of the reply.
   *
   * @example
   * ```ts
   * import { createRemote } from 'stillfresh'
   *
   * const sum = await createRemote('/rpc').call<number>('add', { a: 1, b: 2 })
   * ```
   */
  call<T = unknown>(path?: Path, json?: object, options?: SharedOptions): Promise<T>
  /**
   * The remote under this one. Each segment is percent-encoded.
   *
   * @example
   * ```ts
   * import { createRemote } from 'stillfresh'
   *
   * const billing = createRemote('/rpc').at('billing')
   * ```
   */
  at(...segments: (string | number | bigint)[]): Remote
  /** The client underneath. */
  readonly client: Client
}

function remoteOn<Reply>(
  client: Client,
  shared: object | undefined,
  check: (reply: Reply) => unknown,
): Remote {
  return {
    client,
    at: (...segments) => remoteOn(client.extend(segments), shared, check),
    async call<T>(path?: Path, json: object = {}, options?: SharedOptions) {
      if (shared && (typeof json !== 'object' || Symbol.iterator in Object(json))) {
        throw new TypeError('call: only a plain object can be merged with the remote\'s "json"')
      }
      const call = client.post(path, { ...options, json: shared ? { ...shared, ...json } : json })
      // Not by media type: `check` would find no error in a sign-in page, and take it for a success.
      return check(await call.json<Reply>()) as T
    },
  }
}

/**
 * Creates a client for an RPC API.
 *
 * @example
 * ```ts
 * import { createRemote } from 'stillfresh'
 *
 * const remote = createRemote('/rpc', { check: (reply: { result: unknown }) => reply.result })
 * const sum = await remote.call<number>('add', { a: 1, b: 2 })
 * ```
 */
export function createRemote<Reply = unknown>(target: Target, options: RemoteOptions<Reply> = {}): Remote {
  const { json, check = (reply) => reply, ...clientOptions } = options
  checkOptions('createRemote', { json, check }, { json: OBJECT, check: FUNCTION })
  return remoteOn(toClient('createRemote', target, clientOptions), json, check)
}
