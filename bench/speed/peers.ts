const WORKBOX = `
  import { ExpirationPlugin } from 'workbox-expiration'
  import { registerRoute } from 'workbox-routing'
  import { CacheFirst } from 'workbox-strategies'`

const stillfresh = (options = '', route = "'/api/'"): string => `
  import { installWorker } from 'stillfresh/worker'
  installWorker({ routes: [${route}], ${options} })`

/** Each contender's name in the report, and its worker's source. Each gets an origin of its own. */
export const PEERS = {
  browser: { label: "the browser's cache", worker: undefined },
  floor: {
    label: 'the floor',
    worker: `
      const kept = new Map()
      async function load(request) {
        const response = await fetch(request, { cache: 'no-store' })
        const copy = { body: await response.blob(), headers: [...response.headers] }
        kept.set(request.url, copy)
        return new Response(copy.body, copy)
      }
      addEventListener('fetch', (event) => {
        if (!event.request.url.includes('/api/')) return
        const copy = kept.get(event.request.url)
        event.respondWith(copy ? new Response(copy.body, copy) : load(event.request))
      })`,
  },
  diskFloor: {
    label: 'one IndexedDB read',
    worker: `
      const done = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)))
      const opening = indexedDB.open('floor')
      opening.onupgradeneeded = () => opening.result.createObjectStore('bodies')
      const database = done(opening)
      const bodies = async (mode) => (await database).transaction('bodies', mode).objectStore('bodies')
      async function answer({ url }) {
        const stored = await done((await bodies()).get(url))
        const bytes = stored ?? (await (await fetch(url, { cache: 'no-store' })).bytes())
        if (!stored) await done((await bodies('readwrite')).put(bytes, url))
        return new Response(new ReadableStream({ start: (stream) => (stream.enqueue(bytes), stream.close()) }))
      }
      addEventListener('fetch', (event) => event.request.url.includes('/api/') && event.respondWith(answer(event.request)))`,
  },
  workbox: { label: 'bare Workbox', worker: `${WORKBOX}\nregisterRoute(/\\/api\\//, new CacheFirst())` },
  expiring: {
    label: 'Workbox with expiration',
    worker: `${WORKBOX}
      const plugins = [new ExpirationPlugin({ maxEntries: 20000, maxAgeSeconds: 3600 })]
      registerRoute(/\\/api\\//, new CacheFirst({ cacheName: 'api', plugins }))`,
  },
  serwist: {
    label: 'Serwist with expiration',
    worker: `
      import { CacheFirst, ExpirationPlugin, Serwist } from 'serwist'
      const plugins = [new ExpirationPlugin({ maxEntries: 20000, maxAgeSeconds: 3600 })]
      const handler = new CacheFirst({ cacheName: 'api', plugins })
      new Serwist({ runtimeCaching: [{ matcher: /\\/api\\//, handler }] }).addEventListeners()`,
  },
  stillfresh: { label: 'stillfresh', worker: stillfresh() },
  signedIn: { label: 'stillfresh with a user', worker: stillfresh() },
  offline: { label: 'stillfresh with offline', worker: stillfresh('offline: true') },
  remote: { label: 'stillfresh', worker: stillfresh('offline: true', '/remote/') },
  small: { label: '1,000 entries', worker: stillfresh('maxEntries: 1000') },
  large: { label: '10,000 entries', worker: stillfresh('maxEntries: 10000') },
  fewWrites: { label: '1,000 waiting', worker: undefined },
  manyWrites: { label: '10,000 waiting', worker: undefined },
  fewEdits: { label: '500 waiting', worker: undefined },
  manyEdits: { label: '5,000 waiting', worker: undefined },
  autosave: { label: 'with merge', worker: undefined },
  photos: { label: 'the outbox', worker: undefined },
}

/** A key of `PEERS`. */
export type Peer = keyof typeof PEERS

/** Goes in front of each worker: it takes control at once, and says when it was started. */
export const WORKER_PRELUDE = `
  addEventListener('activate', () => clients.claim())
  addEventListener('message', ({ data, ports }) => data === 'started?' && ports[0].postMessage(performance.timeOrigin))`
