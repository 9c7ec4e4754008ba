// Plays a run in the page. Each tab is a frame with the real outbox, IndexedDB, Web Locks and messages. Nothing calls
// `flush`, so whatever arrives has gone by itself.
import type { Client } from '../../../src/index.js'
import type { Outbox, OutboxWrite, QueuedWrite } from '../../../src/outbox/index.js'
import { ModelApi } from './api.js'
import { Clock } from './clock.js'
import type { Call, Ending, Step } from './steps.js'

/** What a frame's script makes of the API's `fetch`. */
interface App {
  api: Client
  outbox: Outbox
  signIn(user: string): Promise<void>
}

type Frame = Window & typeof globalThis & { start(fetch: (request: Request) => Promise<Response>): App }

const TABS = [0, 1]
const USERS = ['ada', 'bob']
const MINUTE_MS = 60_000

/** Plays the steps, lets the API recover, and gives each user time to send all that can be. */
export async function play(steps: Step[], tabScript: string): Promise<Ending> {
  const clock = new Clock()
  const fates: Call['fate'][] = []
  const server = new ModelApi(fates)
  const calls: Call[] = []
  const neverAborted: number[] = []
  const tabs: (App & { frame: Frame; requests: Request[] })[] = []
  const tabAt = (index: number): App => tabs[index] as App
  const shown = (index = 0): readonly OutboxWrite[] => tabAt(index).outbox.getSnapshot().writes
  let user = 'ada'

  async function open(index: number): Promise<void> {
    const element = Object.assign(document.createElement('iframe'), { src: '/blank' })
    await new Promise((resolve) => document.body.appendChild(element).addEventListener('load', resolve))
    const frame = element.contentWindow as Frame
    clock.install(frame)
    frame.document.head.append(Object.assign(frame.document.createElement('script'), { text: tabScript }))
    const requests: Request[] = []
    const app = frame.start((request) => {
      requests.push(request)
      return server.fetch(request)
    })
    tabs[index] = { ...app, frame, requests }
    await app.signIn(user)
    read(index)
    await clock.settle()
  }

  function close(index: number): void {
    const { frame, requests } = tabs[index] as (typeof tabs)[number]
    for (const request of requests) server.hanging.delete(request)
    clock.remove(frame)
    frame.frameElement?.remove()
  }

  const read = (index: number): void =>
    void tabAt(index)
      .api.get('notes')
      .catch(() => {})

  async function signIn(next: string): Promise<void> {
    user = next
    await Promise.all(tabs.map((tab) => tab.signIn(user)))
    TABS.forEach(read)
  }

  async function write({ tab, kind, fate }: Step & { does: 'write' }): Promise<void> {
    const { outbox } = tabAt(tab)
    const number = fates.push(fate) - 1
    const json = tabs[tab]?.frame.JSON.parse(`{"${number}":true}`)
    const path = {
      post: undefined,
      put: 'notes/1',
      merge: 'notes/2',
      delete: `notes/${number + 3}?call=${number}`,
    }[kind]
    const queue = (): Promise<QueuedWrite> => {
      if (!path) return outbox.post('notes', { json })
      if (kind === 'merge') return outbox.patch(path, { json, merge: true })
      return kind === 'put' ? outbox.put(path, { json }) : outbox.delete(path)
    }
    calls.push({ number, user, fate, path, id: (await queue()).id })
  }

  async function discard(tab: number, index: number): Promise<void> {
    const id = shown(tab)[index % shown(tab).length]?.id
    if (!id) return
    await tabAt(tab).outbox.discard(id)
    const discarded = calls.filter((call) => call.id === id)
    for (const call of discarded) call.discardedAt = server.applied.length
    const hanging = (): number[] =>
      [...server.hanging.values()].flat().filter((number) => discarded.some((call) => call.number === number))
    await clock.advance(10_000, () => !hanging().length)
    neverAborted.push(...hanging())
  }

  async function take(step: Step): Promise<void> {
    if (step.does === 'write') await write(step)
    if (step.does === 'wait') await clock.advance(step.seconds * 1000)
    if (step.does === 'discard') await discard(step.tab, step.index)
    if (step.does === 'change user') await signIn(user === 'ada' ? 'bob' : 'ada')
    if (step.does === 'recover') server.setOutage(undefined)
    if (step.does === 'outage') server.setOutage(step.kind)
    const closing = step.does === 'close tab' ? [step.tab] : step.does === 'restart' ? TABS : []
    closing.forEach(close)
    for (const index of closing) await open(index)
    await clock.settle()
  }

  for (const index of TABS) await open(index)
  for (const step of steps) await take(step)
  server.setOutage(undefined)
  const left: Ending['left'] = []
  for (const name of USERS) {
    await signIn(name)
    const isMoving = ({ state, heldBy }: OutboxWrite): boolean =>
      state !== 'failed' && shown().find(({ id }) => id === heldBy)?.state !== 'failed'
    const slowOnes = calls.filter((call) => call.user === name && /502|hangs/.test(call.fate))
    await clock.advance(5000)
    await clock.advance(
      (3 + 18 * slowOnes.length + calls.length / 2) * MINUTE_MS,
      () => !shown().some(isMoving),
    )
    left.push(...shown().map(({ id, state, heldBy }) => ({ id, user, state, heldBy })))
  }
  return { calls, applied: server.applied, left, neverAborted }
}
