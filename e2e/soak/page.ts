// Runs in each tab: makes the requests, and says what came back and what the tab knew when it asked.
import { type CacheInfo, cacheInfo, registerWorker, type WorkerLink } from '../../src/index.js'
import type { Operation } from './plan.js'
import { bodyOf, etagOf, type Label, MARKER_CHANNEL, Versions } from './resources.js'

/** A response that was read to its end. */
export interface Answer extends CacheInfo {
  status: number
  /** The version that a write made. */
  version: number
  label: Label | undefined
  /** The body and the `ETag` are exactly those that go with the label. */
  whole: boolean
  /** It never left the page. */
  fromMemory: boolean
}

/** What became of an operation. */
export interface Outcome {
  answer?: Answer
  error?: string
  /** When it started: the URL's latest version by a write that had finished in this tab. */
  writtenHere: number
  /** The same by a write through this tab's link, or whose marker had arrived: what its memory must know. */
  toldHere: number
}

/** What the soak can ask of a tab. */
export interface SoakTab {
  worker: WorkerLink
  perform(batch: Operation[]): Promise<Outcome[]>
  /** The named markers that have arrived. */
  markers: Set<string>
}

declare global {
  var soakTab: SoakTab
}

function labelOf(body: string): Label | undefined {
  try {
    return JSON.parse(body.slice(0, body.indexOf('\n')))
  } catch {
    return undefined
  }
}

/** Registers the worker and starts listening for markers. */
export function createSoakTab(): SoakTab {
  const [written, told, markers] = [new Versions(), new Versions(), new Set<string>()]
  new BroadcastChannel(MARKER_CHANNEL).onmessage = ({ data }) =>
    data.name ? markers.add(data.name) : told.note(data.url, data.version)

  let fetches = 0
  const plainFetch = fetch
  window.fetch = (...args) => {
    fetches++
    return plainFetch(...args)
  }
  const worker = registerWorker('/sw.js', { memory: true })

  async function send({ method, url, via, token, language }: Operation): Promise<Answer> {
    const headers = new Headers({ 'accept-language': language })
    if (token) headers.set('authorization', `Bearer ${token}`)
    const init = { method, headers, body: method === 'PUT' ? 'edited' : null }
    const fetchesBefore = fetches
    const response = await (via === 'link' ? worker.fetch : fetch)(url, init)
    const fromMemory = fetches === fetchesBefore
    const version = Number(response.headers.get('x-version'))
    written.note(url, version)
    if (via === 'link') told.note(url, version)

    const body = await response.text()
    const label = labelOf(body)
    const whole = !!label && body === bodyOf(label) && response.headers.get('etag') === etagOf(label)
    return { ...cacheInfo(response), status: response.status, version, label, whole, fromMemory }
  }

  async function perform(batch: Operation[]): Promise<Outcome[]> {
    const outcomes: Outcome[] = []
    for (const operation of batch) {
      const known = { writtenHere: written.of(operation.url), toldHere: told.of(operation.url) }
      try {
        outcomes.push({ ...known, answer: await send(operation) })
      } catch (error) {
        outcomes.push({ ...known, error: `${error}` })
      }
    }
    return outcomes
  }

  return { worker, perform, markers }
}
