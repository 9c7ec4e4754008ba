export { type Balancer, type BalancerOptions, createBalancer } from './balancer/create-balancer.js'
export type { HostStats } from './balancer/host-pool.js'
export type { BearerAuth } from './client/auth/auth.js'
export { type BearerOptions, bearerAuth } from './client/auth/bearer-auth.js'
export type { OAuthToken } from './client/auth/oauth.js'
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
export { requestOf } from './client/response/request-of.js'
export type { ResponsePromise } from './client/response/response-promise.js'
export type { Schema } from './client/response/schema.js'
export { withUploadProgress } from './client/upload/with-upload-progress.js'
export type { WarmOptions, WarmResult } from './page/warm.js'
export { type PaginateOptions, paginate } from './pagination/paginate.js'
export { type PaginatedOptions, type Pagination, paginated } from './pagination/paginated.js'
export { type PageQuery, paginatedQuery, type QueryPage } from './pagination/paginated-query.js'
export type { Paginator } from './pagination/paginator.js'
export type { Connection, RelayOptions } from './pagination/relay.js'
export type { Page, PagePosition } from './pagination/source.js'
export { byCursor } from './pagination/strategies/by-cursor.js'
export { byOffset } from './pagination/strategies/by-offset.js'
export { byPage } from './pagination/strategies/by-page.js'
export { byRange } from './pagination/strategies/by-range.js'
export { byLink, byNextUrl } from './pagination/strategies/by-url.js'
export type { Strategy } from './pagination/strategies/strategy.js'
export { type CacheInfo, cacheInfo } from './protocol/cache-info.js'
export type { CacheChange } from './protocol/events.js'
export type { CacheStats, EntriesOptions, EntryInfo, Selector } from './protocol/management.js'
export type { OfflineOptions, WorkerConfig } from './protocol/settings.js'
export type { CacheControls, CachingFetch, TransportInit } from './protocol/transport.js'
export { basicAuth, type HeaderAdder, headerAdder, prefixAdder } from './query/adders.js'
export { type ExecuteOptions, type Executor, execute, executor, type Query } from './query/execute.js'
export {
  DELETE,
  GET,
  HEAD,
  OPTIONS,
  PATCH,
  POST,
  PUT,
  QUERY,
  type QueryRequest,
} from './query/query-request.js'
export { related } from './query/related.js'
export type { WorkerStatus } from './registration/lifecycle/lifecycle.js'
export { type RegisterOptions, registerWorker, type WorkerLink } from './registration/register-worker.js'
export { createResource } from './resource/create-resource.js'
export type { Resource } from './resource/resource.js'
export type { ServerEvent, StreamOptions } from './resource/stream/stream.js'
export { createGraph, type Graph, type GraphOptions } from './rpc/create-graph.js'
export { createRemote, type Remote, type RemoteOptions } from './rpc/create-remote.js'
export { createSession } from './session/create-session.js'
export type { Session, SessionOptions, SessionSnapshot } from './session/session.js'
export { createList, type List, type ListContent, type ListOptions, type ListSnapshot } from './ui/list.js'
export type { LoadStatus } from './ui/live/state.js'
export type { OverlayOptions, RestWrites } from './ui/overlay-options.js'
export type { LiveOptions } from './ui/store.js'
export { type ReadSnapshot, type Watcher, type WatchOptions, watch } from './ui/watch.js'
export { createWriter, type Writer, type WriteSnapshot } from './ui/write.js'
