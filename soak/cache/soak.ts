import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import type { Remote } from 'comlink'
import type { Engine } from '../../e2e/suites/engines/launch.js'
import { waitAtMost, withDeadline } from '../../src/base/async/deadline.js'
import { Origin } from '../../testing/origin.js'
import { createApi } from './api.js'
import { during, History } from './history.js'
import { createLists } from './lists.js'
import type { Outcome, SoakTab } from './page/tab.js'
import { type Operation, type OutageKind, plan, type Step, type Switch } from './plan.js'
import { Random } from './random.js'
import { TIMEOUT_MS, Versions } from './resources.js'
import { openTabs, type Tabs } from './tabs.js'

const VISITS_AT_ONCE = 8
const HANG_MS = 45_000

/** How long an outage lasts once every visit waits for its end, as a read with no copy does. */
const BLOCKED_MS = 3.5 * TIMEOUT_MS

/** What to soak. */
export interface SoakOptions {
  engine: Engine
  seed: number
  operations: number
  /** Called after each tenth. */
  onProgress?(history: History): void
}

/** Runs a soak and gives its history. Rejects if anything hangs. The seed fixes the steps, but not their timing. */
export async function soak(options: SoakOptions): Promise<History> {
  const [origin, remote] = [await new Origin().start(), await new Origin().start()]
  let tabs: Tabs | undefined
  try {
    tabs = await openTabs(options.engine, origin, remote.url)
    return await Promise.race([play(tabs, [origin, remote], options), tabs.crashed])
  } finally {
    await Promise.all([tabs?.close(), origin.stop(), remote.stop()])
  }
}

function noHang<Result>(work: Promise<Result>, what: unknown): Promise<Result> {
  return withDeadline(work, HANG_MS, `This hung for ${HANG_MS / 1000} s: ${JSON.stringify(what)}`)
}

async function play(tabs: Tabs, origins: Origin[], options: SoakOptions): Promise<History> {
  const { engine, seed, operations, onProgress } = options
  // WebKitGTK takes a chunked body that is cut off for a whole one, and tells no script.
  const api = createApi(new Random(`api ${seed}`), engine !== 'webkit')
  for (const origin of origins) origin.on(/^\/api\//, api.handler)
  const tabAt = (index: number): Remote<SoakTab> => tabs.all[index] as Remote<SoakTab>
  const history = new History()
  const lists = createLists(tabs.all, history)
  const written = new Versions()
  const running = new Set<Promise<void>>()

  /** Notes what becomes of a batch, which `order` has the tab perform. */
  async function record(tab: number, batch: Operation[], order: () => Promise<Outcome[]>): Promise<void> {
    const asked = batch.map((operation) => ({ ...operation, tab, written: written.of(operation.url) }))
    const start = history.tick()
    const outcomes = await noHang(order(), batch)
    const span = { start, end: history.tick() }
    outcomes.forEach((outcome, index) => {
      const operation = asked[index] as (typeof asked)[number]
      history.exchanges.push({ ...operation, ...outcome, ...span })
      // A write whose reply was lost must show too, unless the worker that knew of it was killed.
      const applied = during(history.workerStops, span) ? 0 : api.applied.get(operation.id)
      written.note(operation.url, outcome.answer?.version || applied || 0)
    })
  }

  async function visit(tab: number, batches: Operation[][]): Promise<void> {
    for (const batch of batches) await record(tab, batch, () => tabAt(tab).perform(batch))
  }

  function inBackground(work: Promise<void>): void {
    const visiting = work.then(() => void running.delete(visiting))
    visiting.catch(() => {})
    running.add(visiting)
  }

  async function untilThereIsRoom(): Promise<true> {
    while (running.size >= VISITS_AT_ONCE) await Promise.race(running)
    return true
  }

  async function checkLists(): Promise<void> {
    await Promise.all(running)
    await lists.check(written)
  }

  /** Resolves when every tab has heard all that the worker has said so far. */
  async function untilAllHaveHeard(): Promise<void> {
    const marker = `${history.tick()}`
    await tabAt(0).postMarker(marker)
    for (const tab of tabs.all) while (!(await tab.hasMarker(marker))) await sleep(5)
  }

  /** A list that looks settled may still read, as news of other tabs' entries reaches it. */
  async function untilQuiet(): Promise<void> {
    const countFetches = (): Promise<{ open: number }[]> => Promise.all(tabs.all.map((tab) => tab.fetches()))
    await checkLists()
    for (let isQuiet = false; !isQuiet; ) {
      const before = await countFetches()
      await tabAt(0).flush()
      await untilAllHaveHeard()
      isQuiet = before.every(({ open }) => !open) && isDeepStrictEqual(before, await countFetches())
    }
  }

  /** Changes the cookie and then tells the worker, as an app should. */
  async function nameUser(tab: number, user: string | null, reads: Operation[]): Promise<void> {
    await tabAt(tab).setCookie(tabs.sessionUrl, user ?? 'ended')
    // In an outage the reads may wait for its end, and the switch must not.
    inBackground(record(tab, reads, () => tabAt(tab).nameUser(user, history.switches.length - 1, reads)))
    await tabAt(tab).untilNamed()
  }

  async function switchUser({ tab, user, signOut, reads }: Switch): Promise<void> {
    const isFirst = history.switches.length === 1
    if (isFirst) await lists.hide()
    if (signOut) await nameUser(tab, null, reads.withSignOut)
    await nameUser(tab, user, reads.withSetUser)
    if (isFirst) await lists.show(false)
    // Like a write, a switch reaches the other tabs a message later.
    await untilAllHaveHeard()
  }

  /** Takes an outage's steps, and gives those that had to wait for its end. */
  async function goThroughOutage(kind: OutageKind, steps: Step[]): Promise<Step[]> {
    const left = [...steps]
    await history.during(history.outages, { kind }, async () => {
      if (kind === 'refused')
        await history.during(history.cuts, {}, () => Promise.all(origins.map((origin) => origin.stop())))
      else api.startFault(kind)
      while (left.length && (await waitAtMost(untilThereIsRoom(), BLOCKED_MS)))
        await take(left.shift() as Step)
      await waitAtMost(Promise.all(running), BLOCKED_MS)
      if (kind === 'refused') await Promise.all(origins.map((origin) => origin.start()))
      else api.endFault()
    })
    return left
  }

  /** Visits go on in the background. Any other step is taken while they do. */
  async function take(step: Step): Promise<unknown> {
    switch (step.type) {
      case 'visit':
        await untilThereIsRoom()
        return inBackground(visit(step.tab, step.batches))
      case 'outage':
        for (const later of await goThroughOutage(step.kind, step.steps)) await take(later)
        return
      case 'stop-worker':
        return tabs.stopWorker && history.during(history.workerStops, {}, tabs.stopWorker)
      case 'flush':
        return history.during(history.flushes, {}, () => tabAt(0).flush())
      case 'look-at-lists':
        return lists.look(step.tab)
      case 'check-lists':
        return checkLists()
      case 'sample-memory':
        await tabAt(0).flush()
        history.memory.push({
          operations: step.operations,
          bytes: await tabs.measureMemory(step.ofWorker),
        })
        return onProgress?.(history)
      case 'switch-user': {
        const { user, signOut } = step
        // Between a new cookie and `setUser`, no cache can know whose a response is. A sign-out covers that gap.
        if (!signOut) await untilQuiet()
        return history.during(history.switches, { user, signOut }, () => switchUser(step))
      }
    }
  }

  await noHang(Promise.all(tabs.all.map((tab) => tab.ready())), 'ready')
  await lists.show(true)
  for (const step of plan(new Random(`plan ${seed}`), operations)) {
    await noHang(take(step), { ...step, steps: undefined })
    for (const origin of origins) origin.log.length = 0
  }
  history.workerStarts = await tabAt(0).workerStarts()
  return history
}
