import type * as Stillfresh from '../../../src/index.js'
import { READY_BUILT_SCRIPT } from '../../../testing/test-page.js'

declare const stillfresh: typeof Stillfresh
declare const worker: Stillfresh.WorkerLink

/** A service worker to be scored. Its functions run in the page. */
export interface Contender {
  name: string
  /** The source of its `/sw.js`. */
  script: string
  /** Resolves when the worker controls the page. */
  register(): Promise<void>
  /** Whether it has finished storing a response. */
  hasCopy(): Promise<boolean>
}

/** stillfresh, with a user and one option. */
export const STILLFRESH: Contender = {
  name: 'stillfresh',
  script: READY_BUILT_SCRIPT,
  async register() {
    const config = { routes: ['/api/'], offline: { keepNoStore: true } }
    Object.assign(globalThis, { worker: stillfresh.registerWorker('/sw.js', { config }) })
    if ((await worker.ready) !== 'controlling') throw worker.error
    await worker.setUser('user-a')
  },
  hasCopy: async () => (await worker.stats()).entries > 0,
}

const networkFirst = (plugin = ''): string => `
  import { clientsClaim } from 'workbox-core'
  import { registerRoute } from 'workbox-routing'
  import { NetworkFirst } from 'workbox-strategies'
  clientsClaim()
  registerRoute(/\\/api\\//, new NetworkFirst({ cacheName: 'api', networkTimeoutSeconds: 3, plugins: [${plugin}] }))`

/** Workbox's strategy for the same job, with the same timeout. Like stillfresh, it gets options and no code. */
export const WORKBOX: Contender = {
  name: "Workbox's NetworkFirst",
  script: networkFirst(),
  async register() {
    const { serviceWorker } = navigator
    const controlled = new Promise((resolve) => serviceWorker.addEventListener('controllerchange', resolve))
    await serviceWorker.register('/sw.js')
    await controlled
  },
  hasCopy: async () => (await (await caches.open('api')).keys()).length > 0,
}

/** What an app can make of Workbox by telling it, in code, which responses are outages. */
export const WORKBOX_WITH_PLUGIN: Contender = {
  ...WORKBOX,
  name: 'NetworkFirst with a plugin written for these outages',
  script: networkFirst(`{
    async fetchDidSucceed({ response }) {
      if (response.status >= 500 || response.headers.get('content-type')?.includes('html')) throw new Error('outage')
      await response.clone().arrayBuffer()
      return response
    },
  }`),
}
