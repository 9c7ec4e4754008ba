import { requestToken, tokenAuth } from '../client/auth/oauth.js'
import type { Client } from '../client/create-client.js'
import { StatusError } from '../client/errors.js'
import { readContent } from '../client/inspect.js'
import type { Auth, ClientOptions, Path, RequestOptions, SharedOptions } from '../client/options.js'
import { pathText } from '../client/request/url.js'
import { detailsOf } from '../client/response/details.js'
import { toStream } from '../client/response/limited-body.js'
import { type Target, toClient } from '../client/target.js'
import { create } from './created-url.js'
import { type ContentVerb, propertyPath, type Resource } from './resource.js'
import { type StreamOptions, stream } from './stream/stream.js'
import { readModifyWrite, type UpdateOptions } from './update.js'

/** Whether the server has something at a path, asked without downloading it. */
async function exists(client: Client, path?: Path, options?: SharedOptions): Promise<boolean> {
  const probe: SharedOptions = { ...options, expect: ['2xx', 404, 410] }
  const response = await client.head(path, probe).catch((error) => {
    // Some frameworks route only the methods that were written out.
    if (error instanceof StatusError && [405, 501].includes(error.status)) return client.get(path, probe)
    throw error
  })
  detailsOf(response).body.cancel()
  return response.ok
}

/** Writes a body to a destination, at the pace that the destination takes it, and closes it. */
async function downloadTo(
  client: Client,
  path: Path | undefined,
  destination: WritableStream<Uint8Array<ArrayBuffer>>,
  options?: RequestOptions,
): Promise<void> {
  const { body, call, settings } = detailsOf(await client.get(path, options))
  try {
    await toStream(body, call.limits.wholeBody).pipeTo(destination, {
      signal: settings.options.signal ?? undefined,
    })
  } finally {
    body.cancel()
  }
}

/** `inherited` is a function because a resource above this one may be authorised later. */
function resourceOn(inherited: () => Client): Resource {
  let auth: Auth | undefined
  const client = (): Client => (auth ? inherited().extend({ auth }) : inherited())
  const verb =
    (method: string): ContentVerb =>
    <T>(path?: Path, options?: RequestOptions) =>
      readContent(client().request(method, path, options)) as Promise<T>

  const update = (path: Path | undefined, change: object, options?: UpdateOptions): Promise<unknown> =>
    typeof change === 'function'
      ? readModifyWrite(client(), path, change as (current: unknown) => unknown, options)
      : resource.patch(path, { ...options, json: change })

  const download = (
    path?: Path,
    second?: WritableStream | SharedOptions,
    options?: SharedOptions,
  ): Promise<unknown> =>
    second && 'getWriter' in second
      ? downloadTo(client(), path, second, options)
      : client().get(path, second).blob()

  const resource: Resource = {
    get: verb('GET'),
    head: verb('HEAD'),
    options: verb('OPTIONS'),
    post: verb('POST'),
    put: verb('PUT'),
    patch: verb('PATCH'),
    delete: verb('DELETE'),
    query: verb('QUERY'),
    at(...segments) {
      const path = pathText(segments)
      return resourceOn(() => client().extend(path))
    },
    get path() {
      return propertyPath(resource)
    },
    get client() {
      return client()
    },
    exists: (path, options) => exists(client(), path, options),
    create: (path, fields, options) => create(client(), path, fields, options),
    update: update as Resource['update'],
    stream: ((path?: Path, options?: StreamOptions) => stream(client(), path, options)) as Resource['stream'],
    download: download as Resource['download'],
    async authorize(path, options) {
      // The endpoint gets the client's own credentials, not the token from last time.
      const token = await requestToken(inherited(), path, options)
      auth = tokenAuth(token)
      return token
    },
  }
  return resource
}

/**
 * Creates a resource on a client or a URL.
 *
 * @example
 * ```ts
 * import { createResource } from 'stillfresh'
 *
 * const issues = createResource(api).at('issues')
 * const issue = await issues.get<{ title: string }>([7])
 * ```
 */
export function createResource<Shape = unknown>(
  target: Target,
  options: ClientOptions = {},
): Resource<Shape> {
  const client = toClient('createResource', target, options)
  return resourceOn(() => client) as Resource<Shape>
}
