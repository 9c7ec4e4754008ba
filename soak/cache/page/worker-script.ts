import { addressOf, MARKER_CHANNEL, TIMEOUT_MS, WITH_OFFLINE } from '../resources.js'

const configOf = (remoteUrl: string): object => ({
  routes: [
    { match: '/api/evicted', maxEntries: 4 },
    {
      match: Object.keys(WITH_OFFLINE).map((name) => addressOf(`/api/${name}`, remoteUrl)),
      offline: { timeoutMs: TIMEOUT_MS, keepNoStore: true },
    },
    '/api/',
    `${remoteUrl}/api/`,
  ],
})

/**
 * An ordinary worker, which also posts a marker as it starts, one as each write's response leaves it, and one for each request
 * to `/marker`. Messages arrive in order, so a page that has a marker has had all that the cache said before it.
 */
export const workerScript = (remoteUrl: string): string => `
  import { installWorker } from 'stillfresh/worker'

  const markers = new BroadcastChannel('${MARKER_CHANNEL}')
  markers.postMessage({ hasStarted: true })
  self.addEventListener('fetch', (event) => {
    const { pathname, search } = new URL(event.request.url)
    const respondWith = event.respondWith.bind(event)
    if (pathname === '/marker') {
      markers.postMessage({ name: search.slice(1) })
      respondWith(new Response())
    } else if (event.request.method !== 'GET') {
      event.respondWith = (answer) =>
        respondWith(answer.then((response) => {
          markers.postMessage({ url: pathname, version: Number(response.headers.get('x-version')) })
          return response
        }))
    }
  })

  installWorker(${JSON.stringify(configOf(remoteUrl))})`
