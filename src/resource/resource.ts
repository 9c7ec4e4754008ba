import type { Bytes } from '../base/http/bytes.js'
import type { OAuthToken } from '../client/auth/oauth.js'
import type { Client } from '../client/create-client.js'
import type { Path, RequestOptions, SharedOptions } from '../client/options.js'
import type { ServerEvent, StreamOptions } from './stream/stream.js'
import type { UpdateOptions } from './update.js'

/** Any object but a function. */
type Fields = Record<string, unknown> | (object & { apply?: never })

/** Sends a request and returns its content: JSON, text or bytes by the media type, `undefined` when empty. */
export type ContentVerb = <T = unknown>(path?: Path, options?: RequestOptions) => Promise<T>

/** A REST resource: a client whose calls return content. `Shape` types `path`. */
export interface Resource<Shape = unknown> {
  /**
   * Sends `GET`, and returns the content.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const issue = await createResource(api).get<{ title: string }>(['issues', 7])
   * ```
   */
  get: ContentVerb
  /**
   * Sends `HEAD`. It has no content, so this only checks the status.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * await createResource(api).head('health')
   * ```
   */
  head: ContentVerb
  /**
   * Sends `OPTIONS`, and returns the content.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const description = await createResource(api).options('issues')
   * ```
   */
  options: ContentVerb
  /**
   * Sends `POST`, and returns the content.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const issue = await createResource(api).post('issues', { json: { title: 'Broken link' } })
   * ```
   */
  post: ContentVerb
  /**
   * Sends `PUT`, and returns the content.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const labels = await createResource(api).put(['issues', 7, 'labels'], { json: ['bug'] })
   * ```
   */
  put: ContentVerb
  /**
   * Sends `PATCH`, and returns the content.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const issue = await createResource(api).patch(['issues', 7], { json: { state: 'closed' } })
   * ```
   */
  patch: ContentVerb
  /**
   * Sends `DELETE`, and returns the content.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * await createResource(api).delete(['issues', 7])
   * ```
   */
  delete: ContentVerb
  /**
   * Sends `QUERY`, a read with a body, and returns the content.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const found = await createResource(api).query('issues', { json: { labels: ['bug'] } })
   * ```
   */
  query: ContentVerb
  /**
   * The resource under this one. Each segment is percent-encoded.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const comments = createResource(api).at('issues', 7, 'comments')
   * ```
   */
  at(...segments: (string | number | bigint)[]): Resource
  /**
   * Paths by property access: `path.user.repos.$get()`.
   *
   * Without a `Shape` any property is allowed. Under `noUncheckedIndexedAccess`, write `?.` between them.
   */
  readonly path: PropertyPath<Shape>
  /** The client underneath, for when the response itself is needed. */
  readonly client: Client
  /**
   * `true` for a 2xx and `false` for a 404 or a 410. Any other status is an error.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const isTaken = await createResource(api).exists(['users', 'ada'])
   * ```
   */
  exists(path?: Path, options?: SharedOptions): Promise<boolean>
  /**
   * POSTs `fields` as JSON and returns the new resource's absolute URL.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const url = await createResource(api).create('issues', { title: 'Broken link' })
   * ```
   */
  create(path?: Path, fields?: unknown, options?: RequestOptions): Promise<string>
  /**
   * Reads from the server, applies `change`, and PUTs the result unless the resource changed meanwhile (412).
   *
   * A result of another kind than the object or array that `change` was given, as from `(list) =>
   * list.push(1)`, is a `TypeError`. Text is written as UTF-8. If two long numbers round to the same value,
   * nothing is written: give a `parseJson` and a `stringifyJson` that keep them apart. After a lost reply,
   * the same change by someone else passes for this one.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * await createResource(api).update(['issues', 7], (issue: { votes: number }) => {
   *   issue.votes++
   * })
   * ```
   */
  update<T, Result = unknown>(
    path: Path | undefined,
    // biome-ignore lint/suspicious/noConfusingVoidType: `change` may edit its argument and return nothing
    change: (current: T) => T | void | Promise<T | void>,
    options?: UpdateOptions,
  ): Promise<Result>
  /**
   * PATCHes `fields` as JSON.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * await createResource(api).update(['issues', 7], { state: 'closed' })
   * ```
   */
  update<Result = unknown>(path: Path | undefined, fields: Fields, options?: SharedOptions): Promise<Result>
  /**
   * Yields the body as it arrives: JSON lines, text lines, server-sent events or chunks.
   *
   * By default, JSON types, NDJSON, JSON Lines and JSON sequences give `'json'`, `text/event-stream` gives
   * `'events'`, other text gives `'lines'`, blank ones included, and the rest gives `Uint8Array` chunks.
   * There is no time limit unless you set one, such as `timeout: { idle }`.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * for await (const { event, data } of createResource(api).stream('feed', { as: 'events' })) {
   *   console.log(event, data)
   * }
   * ```
   */
  stream(path: Path | undefined, options: StreamOptions & { as: 'events' }): AsyncGenerator<ServerEvent, void>
  stream(path: Path | undefined, options: StreamOptions & { as: 'lines' }): AsyncGenerator<string, void>
  stream(path: Path | undefined, options: StreamOptions & { as: 'chunks' }): AsyncGenerator<Bytes, void>
  stream<T = unknown>(path?: Path, options?: StreamOptions): AsyncGenerator<T, void>
  /**
   * Writes the body to a stream, in constant memory, and closes it.
   *
   * The stream is aborted if the body breaks off, and left untouched if the request fails before that.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const folder = await navigator.storage.getDirectory()
   * const file = await folder.getFileHandle('latest.zip', { create: true })
   * await createResource(api).download('exports/latest.zip', await file.createWritable())
   * ```
   */
  download(path: Path | undefined, destination: WritableStream<Bytes>, options?: SharedOptions): Promise<void>
  /**
   * Returns the body as a `Blob`.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const blob = await createResource(api).download('exports/latest.zip')
   * ```
   */
  download(path?: Path, options?: SharedOptions): Promise<Blob>
  /**
   * Gets an OAuth token and returns it. From then on this resource, and those under it, send it.
   *
   * @example
   * ```ts
   * import { createResource } from 'stillfresh'
   *
   * const service = createResource('https://example.com', { auth: ['my-client', 'my-secret'] })
   * await service.authorize('oauth/token', { body: { grant_type: 'client_credentials' } })
   * ```
   */
  authorize(path?: Path, options?: RequestOptions): Promise<OAuthToken>
}

const VERBS = ['get', 'head', 'options', 'post', 'put', 'patch', 'delete', 'query'] as const

type VerbKey = `$${(typeof VERBS)[number]}`

type Endpoints<Shape> = {
  readonly [Verb in VerbKey]: <T = Shape extends Record<Verb, infer Result> ? Result : unknown>(
    options?: RequestOptions,
  ) => Promise<T>
} & {
  /** The resource at this path, for `exists`, `update`, `stream` and the rest. */
  readonly $resource: Resource<Shape>
}

type OpenPath = Endpoints<unknown> & { readonly [segment: string]: OpenPath }

/** A path that grows by property access. In `Shape`, a key is a segment, and `$get` and the like are results. */
export type PropertyPath<Shape = unknown> = unknown extends Shape
  ? OpenPath
  : Endpoints<Shape> & {
      readonly [Segment in keyof Shape as Exclude<Segment, VerbKey>]: PropertyPath<Shape[Segment]>
    }

/** The property path that starts at a resource. */
export function propertyPath(resource: Resource): PropertyPath {
  return new Proxy({} as PropertyPath, {
    get(_target, key) {
      // `await` looks for `then`, and must not take a path for a promise.
      if (typeof key === 'symbol' || key === 'then') return undefined
      if (key === '$resource') return resource
      const verb = VERBS.find((name) => key === `$${name}`)
      return verb ? (options?: RequestOptions) => resource[verb](undefined, options) : resource.at(key).path
    },
  })
}
