export { type BearerOptions, bearerAuth } from './client/bearer-auth.js'
export { type Client, createClient, http } from './client/create-client.js'
export {
  DecodeError,
  EncodeError,
  GraphQLError,
  NetworkError,
  PaginationError,
  SchemaError,
  StatusError,
  StillfreshError,
  TimeoutError,
} from './client/errors.js'
export type {
  Auth,
  ClientOptions,
  Hooks,
  Path,
  Progress,
  RequestOptions,
  RetryOptions,
  Timeouts,
} from './client/options.js'
export type { ResponsePromise } from './client/response-promise.js'
export type { Schema } from './client/schema.js'
export { type CacheInfo, cacheInfo } from './protocol/cache-info.js'
export type { CacheControls, CachingFetch, TransportInit } from './protocol/transport.js'
