export { installWorker } from './install-worker.js'
export type { WorkerOptions } from './start.js'
export { type WorkboxHandler, workboxHandler } from './workbox-handler.js'
