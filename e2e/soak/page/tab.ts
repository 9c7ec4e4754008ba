// Runs in each tab: makes the requests, and says what came back and what the tab knew when it asked.
import { expose } from 'comlink'
import { type CacheInfo, cacheInfo, createClient, registerWorker } from '../../../src/index.js'
import type { Operation } from '../plan.js'
import { type Asking, bodyOf, etagOf, type Label, MARKER_CHANNEL, Versions } from '../resources.js'
import { type Look, type ShownList, showList } from './shown-list.js'
import { socketEndpoint } from './socket-endpoint.js'

/** A response that was read to its end. */
export interface Answer extends CacheInfo {
  status: number
  /** The version that a write made. */
  version: number
  label: Label | undefined
  /** The body and the `ETag` are exactly those that go with the label. */
  whole: boolean
  isHtml: boolean
  /** It never left the page. */
  fromMemory: boolean
}

/** What became of an operation. */
export interface Outcome {
  answer?: Answer
  error?: string
  /** How long it took, in milliseconds. */
  ms: number
  /** When it started: the URL's latest version by a write that had finished in this tab. */
  writtenHere: number
  /** The same by a write through this tab's link, or whose marker had arrived: what its memory must know. */
  toldHere: number
}

/** Who reads what, in a list or in one request. */
export type Reader = Asking & Pick<Operation, 'token'>

/** What the soak can ask of a tab. */
export interface SoakTab {
  /** Resolves when the worker is in control. */
  ready(): Promise<void>
  perform(batch: Operation[]): Promise<Outcome[]>
  /** Puts these lists on screen, in place of any others. */
  showLists(readers: Reader[]): void
  lookAtLists(): Look[]
  /** Resolves when the worker has written all that it has to disk. */
  flush(): Promise<unknown>
  /** Changes the cookie and then tells the worker, as an app should. */
  switchUser(user: string, signOut: boolean, sessionUrl: string): Promise<void>
  /** Has the worker post a marker to every tab. */
  postMarker(name: string): Promise<void>
  hasMarker(name: string): boolean
  fetches(): { started: number; open: number }
  /** How often the worker has started since this tab opened. */
  workerStarts(): number
}

function labelOf(body: string): Label | undefined {
  try {
    return JSON.parse(body.slice(1, body.indexOf('}') + 1))
  } catch {
    return undefined
  }
}

const headersOf = ({ language = '', tenant = '', token }: Reader): Record<string, string> => ({
  'accept-language': language,
  'x-tenant': tenant,
  ...(token && { authorization: `Bearer ${token}` }),
})

function createSoakTab(): SoakTab {
  const [written, told] = [new Versions(), new Versions()]
  let lastMarker = ''
  let workerStarts = 0
  let lists: ShownList[] = []
  new BroadcastChannel(MARKER_CHANNEL).onmessage = ({ data }) => {
    if (data.hasStarted) workerStarts++
    else if (data.name) lastMarker = data.name
    else told.note(data.url, data.version)
  }

  const fetches = { started: 0, open: 0 }
  const plainFetch = fetch
  window.fetch = (...args) => {
    fetches.started++
    fetches.open++
    return plainFetch(...args).finally(() => fetches.open--)
  }
  const worker = registerWorker('/sw.js', { memory: true })

  async function send(operation: Operation): Promise<Answer> {
    const { method, url, via, id } = operation
    const headers = { ...headersOf(operation), ...(method !== 'GET' && { 'x-request-id': id }) }
    const startedBefore = fetches.started
    const sent = (via === 'link' ? worker.fetch : fetch)(url, {
      method,
      headers,
      body: method === 'PUT' ? 'edited' : null,
    })
    // `worker.fetch` calls `fetch` before it returns, unless the page's memory has the answer.
    const fromMemory = fetches.started === startedBefore
    const response = await sent
    const version = Number(response.headers.get('x-version'))
    written.note(url, version)
    if (via === 'link') told.note(url, version)

    const body = await response.text()
    const label = labelOf(body)
    const whole = !!label && body === bodyOf(label) && response.headers.get('etag') === etagOf(label)
    const isHtml = response.headers.get('content-type') === 'text/html'
    return { ...cacheInfo(response), status: response.status, version, label, whole, isHtml, fromMemory }
  }

  async function perform(batch: Operation[]): Promise<Outcome[]> {
    const outcomes: Outcome[] = []
    for (const operation of batch) {
      const known = { writtenHere: written.of(operation.url), toldHere: told.of(operation.url) }
      const start = performance.now()
      const result = await send(operation).then(
        (answer) => ({ answer }),
        (error) => ({ error: `${error}` }),
      )
      outcomes.push({ ...known, ...result, ms: performance.now() - start })
    }
    return outcomes
  }

  return {
    perform,
    async ready() {
      if ((await worker.ready) !== 'controlling') throw worker.error
    },
    showLists(readers) {
      for (const list of lists) list.dispose()
      lists = readers.map((reader) =>
        showList(createClient({ fetch: worker.fetch, headers: headersOf(reader) }), reader.url),
      )
    },
    lookAtLists: () => lists.map((list) => list.look()),
    flush: () => worker.stats(),
    async switchUser(user, signOut, sessionUrl) {
      const setCookie = (value: string): Promise<unknown> =>
        fetch(sessionUrl + value, { mode: 'no-cors', credentials: 'include' })
      if (signOut) await setCookie('ended').then(() => worker.signOut())
      await setCookie(user)
      await worker.setUser(user)
    },
    postMarker: async (name) => void (await plainFetch(`/marker?${name}`)),
    fetches: () => fetches,
    workerStarts: () => workerStarts,
    hasMarker: (name) => lastMarker === name,
  }
}

const driver = new URLSearchParams(location.search).get('driver') ?? ''
expose(createSoakTab(), socketEndpoint(new WebSocket(driver)))
