export { type CacheInfo, cacheInfo } from './protocol/cache-info.js'
export type { CacheControls, CachingFetch, TransportInit } from './protocol/transport.js'
