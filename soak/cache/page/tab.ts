// Runs in each tab: makes the requests, and says what came back and what the tab knew when it asked.
import { expose } from 'comlink'
import { type CacheInfo, cacheInfo, createClient, registerWorker } from '../../../src/index.js'
import type { Operation } from '../plan.js'
import {
  type Asking,
  addressOf,
  bodyOf,
  etagOf,
  hidesHeaders,
  isRemote,
  type Label,
  MARKER_CHANNEL,
  Versions,
} from '../resources.js'
import { type Look, type ShownList, showList } from './shown-list.js'
import { socketEndpoint } from './socket-endpoint.js'
import { fetchByXhr } from './xhr.js'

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
  /** When it started: the index of the last switch for which this tab had called `setUser` or `signOut`, or 0. */
  switchHere: number
  /** The call that this tab made in the same task, and did not await. */
  unawaited?: 'setUser' | 'signOut'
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
  setCookie(sessionUrl: string, value: string): Promise<void>
  /** Calls `setUser`, or `signOut` for `null`, and starts all the reads in the same task. Resolves when they have ended. */
  nameUser(user: string | null, switchIndex: number, reads: Operation[]): Promise<Outcome[]>
  /** Resolves when that call has. */
  untilNamed(): Promise<void>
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

function createSoakTab(remoteUrl: string): SoakTab {
  const [written, told] = [new Versions(), new Versions()]
  let lastMarker = ''
  let workerStarts = 0
  let switchHere = 0
  let naming = Promise.resolve()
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
    const sent = { link: worker.fetch, fetch: window.fetch.bind(window), xhr: fetchByXhr }[via](
      addressOf(url, remoteUrl),
      {
        method,
        headers,
        credentials: isRemote(url) ? 'include' : 'same-origin',
        body: method === 'PUT' ? 'edited' : null,
      },
    )
    // `worker.fetch` calls `fetch` before it returns, unless the page's memory has the answer.
    const fromMemory = via === 'link' && fetches.started === startedBefore
    const response = await sent
    const version = Number(response.headers.get('x-version'))
    written.note(url, version)
    if (via === 'link') told.note(url, version)

    const body = await response.text()
    const label = labelOf(body)
    const whole =
      !!label &&
      body === bodyOf(label) &&
      response.headers.get('etag') === (hidesHeaders(url) ? null : etagOf(label))
    const isHtml = response.headers.get('content-type') === 'text/html'
    return { ...cacheInfo(response), status: response.status, version, label, whole, isHtml, fromMemory }
  }

  async function outcomeOf(operation: Operation): Promise<Outcome> {
    const known = { writtenHere: written.of(operation.url), toldHere: told.of(operation.url), switchHere }
    const start = performance.now()
    const result = await send(operation).then(
      (answer) => ({ answer }),
      (error) => ({ error: `${error}` }),
    )
    return { ...known, ...result, ms: performance.now() - start }
  }

  return {
    async perform(batch) {
      const outcomes: Outcome[] = []
      for (const operation of batch) outcomes.push(await outcomeOf(operation))
      return outcomes
    },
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
    async setCookie(sessionUrl, value) {
      await fetch(sessionUrl + value, { mode: 'no-cors', credentials: 'include' })
    },
    nameUser(user, switchIndex, reads) {
      naming = user === null ? worker.signOut() : worker.setUser(user)
      switchHere = switchIndex
      const unawaited = user === null ? 'signOut' : 'setUser'
      return Promise.all(
        reads.map(async (read): Promise<Outcome> => ({ ...(await outcomeOf(read)), unawaited })),
      )
    },
    untilNamed: () => naming,
    postMarker: async (name) => void (await plainFetch(`/marker?${name}`)),
    fetches: () => fetches,
    workerStarts: () => workerStarts,
    hasMarker: (name) => lastMarker === name,
  }
}

const query = new URLSearchParams(location.search)
expose(createSoakTab(query.get('remote') ?? ''), socketEndpoint(new WebSocket(query.get('driver') ?? '')))
