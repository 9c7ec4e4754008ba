// Runs in the browser, as the app's script. It is the same on both twins.

import { registerWorker, type WorkerLink } from '../../../src/index.js'
import type { Case } from './cases.js'

/** What a page got for one request. */
export type Result = Record<string, string>

type Asker = (url: string, given: Case) => Promise<Result>

/** A body whose first chunk came this long before its end was handed on as it arrived. */
const STREAMED_MS = 500

/** They tell of the moment and the connection. */
const PASSING_HEADERS = /^(date|connection|keep-alive|transfer-encoding)$/

const CALL_OPTIONS: Partial<Record<Case['call'], RequestInit>> = {
  post: { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"title":"New"}' },
  head: { method: 'HEAD' },
  range: { headers: { range: 'bytes=2-11' } },
  'no-cors': { mode: 'no-cors' },
  'redirect-error': { redirect: 'error' },
  'redirect-manual': { redirect: 'manual' },
  'wrong-integrity': { integrity: `sha256-${'A'.repeat(43)}=` },
}

let worker: WorkerLink | undefined

/** An endless body has to stay open until the server has seen whether anything takes more of it. */
const openReaders: ReadableStreamDefaultReader[] = []

function optionsOf({ call, credentials }: Case): RequestInit & { headers: Record<string, string> } {
  const options = CALL_OPTIONS[call]
  const token = credentials === 'token' && { authorization: 'Bearer token' }
  return {
    ...options,
    headers: { ...(options?.headers as Result), ...token },
    credentials: ({ cookies: 'include', anonymous: 'omit', token: 'same-origin' } as const)[credentials],
  }
}

const describeText = (text: string): string => `${text.length} characters: ${text.slice(0, 200).trimEnd()}`

const describeHeaders = (headers: string[][]): Result =>
  Object.fromEntries(
    headers
      .filter(([name]) => name && !PASSING_HEADERS.test(name))
      .map(([name, value]) => [`header ${name}`, `${value}`]),
  )

async function readBody({ body }: Response, { answer }: Case): Promise<Result> {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader()
  let chunk = await reader?.read()
  if (reader && answer === 'endless' && chunk?.value?.startsWith(' ')) {
    openReaders.push(reader)
    return { body: 'its first chunk' }
  }
  const firstAt = performance.now()
  let text = ''
  for (; chunk?.value; chunk = await reader?.read()) text += chunk.value
  const streamed = answer === 'trickle' && performance.now() - firstAt > STREAMED_MS
  return { body: describeText(text), ...(streamed && { streamed: 'true' }) }
}

async function callFetch(send: typeof fetch, url: string, given: Case): Promise<Result> {
  try {
    const response = await send(url, optionsOf(given))
    return {
      status: `${response.status} ${response.statusText}`,
      type: response.type,
      url: response.url,
      redirected: `${response.redirected}`,
      ...describeHeaders([...response.headers]),
      ...(await readBody(response, given)),
    }
  } catch (error) {
    return { error: (error as Error).name }
  }
}

const firstEvent = (target: EventTarget, ...types: string[]): Promise<Event> =>
  new Promise((resolve) => {
    for (const type of types) target.addEventListener(type, resolve)
  })

function append<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
): HTMLElementTagNameMap[Tag] {
  return document.body.appendChild(Object.assign(document.createElement(tag), properties))
}

const sourceOf = (src: string, { credentials }: Case): { crossOrigin: 'anonymous' | null; src: string } => ({
  crossOrigin: credentials === 'anonymous' ? 'anonymous' : null,
  src,
})

/** The browser's driver tells what comes of these, since the page may be gone by then. */
const never = (): Promise<never> => new Promise(() => {})

const ASKERS: Record<Case['asker'], Asker> = {
  fetch: (url, given) => callFetch(fetch, url, given),
  'worker.fetch': (url, given) => callFetch(worker?.fetch ?? fetch, url, given),
  async xhr(url, given) {
    const { method = 'GET', headers, body, credentials } = optionsOf(given)
    const request = new XMLHttpRequest()
    request.open(method, url)
    request.withCredentials = credentials === 'include'
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value)
    request.send(body as string | undefined)
    const { type } = await firstEvent(request, 'load', 'error')
    if (type === 'error') return { error: type } as Result
    const lines = request.getAllResponseHeaders().split('\r\n')
    return {
      status: `${request.status} ${request.statusText}`,
      url: request.responseURL,
      ...describeHeaders(lines.map((line) => line.split(/: (.*)/))),
      body: describeText(request.responseText),
    }
  },
  navigation(href) {
    append('a', { href }).click()
    return never()
  },
  'download-link'(href) {
    append('a', { href, download: '' }).click()
    return never()
  },
  form(action) {
    append('form', { action, method: 'post', innerHTML: '<input name="title" value="New">' }).submit()
    return never()
  },
  async frame(src) {
    const frame = append('iframe', { src })
    await firstEvent(frame, 'load')
    const { URL = 'hidden from the page', title = '', body } = frame.contentDocument ?? {}
    return { url: URL, title, text: body?.textContent ?? '' }
  },
  async image(url, given) {
    const image = append('img', sourceOf(url, given))
    const { type } = await firstEvent(image, 'load', 'error')
    return { event: type, width: `${image.naturalWidth}` }
  },
  async audio(url, given) {
    const audio = append('audio', { preload: 'auto', ...sourceOf(url, given) })
    const { type } = await firstEvent(audio, 'canplaythrough', 'error')
    return { event: type, duration: `${audio.duration}` }
  },
  async script(url, given) {
    const { type } = await firstEvent(append('script', sourceOf(url, given)), 'load', 'error')
    return { event: type, title: document.title }
  },
  async 'web-worker'(url) {
    const { type, data } = (await firstEvent(new Worker(url), 'message', 'error')) as MessageEvent
    return { event: type, data: `${data}` }
  },
  async beacon(url) {
    // Only its timing tells the page that a beacon has ended.
    const ended = new Promise<void>((resolve) => {
      new PerformanceObserver((list) => list.getEntriesByName(url).length && resolve()).observe({
        type: 'resource',
      })
    })
    const queued = navigator.sendBeacon(url, 'A note')
    await ended
    return { queued: `${queued}` }
  },
  async 'event-source'(url, { credentials }) {
    const source = new EventSource(url, { withCredentials: credentials === 'cookies' })
    const { type, data } = (await firstEvent(source, 'message', 'error')) as MessageEvent
    source.close()
    return { event: type, data: `${data}` }
  },
}

const app = {
  /** Registers the worker, and waits until it is in control. */
  async register(): Promise<void> {
    worker = registerWorker('/sw.js')
    if ((await worker.ready) !== 'controlling') throw worker.error
  },

  /** Gives the browser a cookie and, where the case needs one, the password of the app's origin. */
  async signIn({ answer }: Case): Promise<void> {
    await fetch('/session', { method: 'POST' })
    if (answer !== 'known-password') return
    const request = new XMLHttpRequest()
    request.open('GET', '/password/', true, 'ann', 'password')
    request.send()
    await firstEvent(request, 'loadend')
  },

  async ask(url: string, given: Case): Promise<Result[]> {
    const results: Result[] = []
    const times = given.call === 'ten-times' ? 10 : 1
    while (results.length < times) results.push(await ASKERS[given.asker](url, given))
    return results
  },

  /** What the app knows of a URL, once the worker has dealt with all that came before. */
  async state(url: string): Promise<{ isStored: boolean; isOnline: boolean }> {
    const entries = await worker?.entries({ prefix: url })
    return { isStored: !!entries?.some((entry) => entry.url === url), isOnline: worker?.online ?? true }
  },
}

/** What the test can call in the page. */
export type PageApp = typeof app

Object.assign(globalThis, { app })
