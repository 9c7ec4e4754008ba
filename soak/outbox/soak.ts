import { setTimeout as sleep } from 'node:timers/promises'
import type { BrowserContext, Page } from '@playwright/test'
import { APP_SCRIPT, flush, open } from '../../e2e/outbox/app.js'
import { KeyedApi } from '../../e2e/outbox/keyed-api.js'
import type { Profile } from '../../e2e/support/profile.js'
import type { Origin } from '../../testing/origin.js'
import { Random } from '../cache/random.js'
import { type Look, type Made, problemsOf, problemsOfLook, type Shown, senderOf } from './check.js'

const TABS = [0, 1, 2]
const MAX_BACKLOG = 30
const USERS = ['ada', 'bob']
const MAX_WRITES_IN_A_ROW = 7

/** How a session stands when its page signs out and then queues a write. */
const ENDINGS = [
  'sign-out, credentials removed',
  'sign-out, credentials refused',
  'sign-out, credentials valid',
] as const

/** What that write has to do with the one before it. */
const RELATIONS = ['unrelated', 'same path', 'reference'] as const

/** What every request gets, reads too. With the 401, the token endpoint is down as well. */
const OUTAGES = {
  'outage of 500s': 500,
  'outage of 503s': 503,
  'outage of 429s': 429,
  'outage of the refresh': 401,
}
/** More than a 500 gets from a healthy API. */
const TRIES_IN_AN_OUTAGE = 6

/** Each in turn, so that a short run meets them all. The seed picks their order, their tab and their moment. */
const FAULTS = [
  'outage',
  'outage',
  ...Object.keys(OUTAGES),
  'hanging upload',
  'closed tab',
  'closed tab',
  'reload',
  'change of user',
  'change of user',
  'killed browser',
  ...ENDINGS,
  'none',
  'none',
] as const

/** Each acceptance is logged at once, since the tab may not live to return it. */
const MAKE_WRITES = `async (writes) => {
  let previous, signedOut
  for (const { name, parent, path, afterSignOut } of writes) {
    if (afterSignOut) signedOut = worker.signOut()
    if (afterSignOut === 'awaited') await signedOut
    const json = { name, parent: parent && previous.ref('id') }
    previous = await (path ? outbox.put(path, { json }) : outbox.post('notes', { json }))
    console.log(name)
  }
  await signedOut
}`

const SHOWN = `outbox.getSnapshot().writes.map(({ json, state, error, attempts }) =>
  ({ name: json?.name, state, reason: error?.reason, attempts }))`

const RETRY_KEPT = `Promise.all(outbox.getSnapshot().writes
  .filter(({ error }) => error?.reason === 'user')
  .map(({ id }) => outbox.retry(id))).then(({ length }) => length)`

/** What a soak did, and what it found wrong. */
export interface SoakResult {
  counts: Record<string, number>
  problems: string[]
}

/** Has three tabs and two users queue writes under faults until `total` are accepted, and checks the server's log. */
export async function soak(
  profile: Profile,
  origin: Origin,
  seed: number,
  total: number,
): Promise<SoakResult> {
  const [random, network] = [new Random(`${seed}`), new Random(`${seed} network`)]
  const made = new Map<string, Made>()
  const counts: SoakResult['counts'] = {}
  const count = (name: string, times = 1): void => {
    counts[name] = (counts[name] ?? 0) + times
  }
  const problems: string[] = []
  const tabs: Page[] = []
  const tabAt = (index: number): Page => tabs[index] as Page
  const looks: Look[] = []
  /** Unlike the other problems, these do not end the run. */
  const lateProblems: string[] = []
  /** The writes from after a sign-out that wait for their owner's return. */
  let kept: Made[] = []
  let user = 'ada'
  let hasCookie = false
  let isRefused = false
  let endings = 0
  let isDown = false

  origin.serveScript('/stillfresh.js', APP_SCRIPT)
  const server = new KeyedApi(origin)
  server.handle = ({ path }) => {
    if (path === '/api/files') return new Promise(() => {})
    return network.oneIn(20) ? sleep(100, undefined) : undefined
  }
  origin.on('/token', () => ({ status: server.outage ? 503 : 401 }))
  server.fault = ({ headers }) => {
    if (isDown) return network.oneIn(2) ? 'down' : { status: 502 }
    if (isRefused || !senderOf(headers)) return { status: 401 }
    if (!network.oneIn(20)) return undefined
    count('lost reply')
    return 'lose-reply'
  }

  /** The cookie is `HttpOnly`, so to the outbox its user has no credentials. */
  async function setCookie(context: BrowserContext): Promise<void> {
    if (!hasCookie) return context.clearCookies()
    await context.addCookies([
      { name: 'session', value: `cookie-of-${user}`, url: origin.url, httpOnly: true },
    ])
  }

  const nameUser = (page: Page): Promise<unknown> =>
    page.evaluate(hasCookie ? `delete localStorage.token, worker.setUser('${user}')` : `signIn('${user}')`)

  async function load(page: Page): Promise<void> {
    await open(page, { user: hasCookie ? null : user }, origin.url)
    await page.evaluate(`globalThis.refresh = () => stillfresh.http.post('/token').text(), 0`)
    if (hasCookie) await nameUser(page)
  }

  async function openTab(index: number, page: Page): Promise<void> {
    tabs[index] = page
    page.on('console', (message) => Object.assign(made.get(message.text()) ?? {}, { isAccepted: true }))
    page.on('pageerror', (error) => problems.push(`A page threw ${error}`))
    await load(page)
  }

  async function launch(): Promise<void> {
    const context = (await profile.launch()).context()
    await setCookie(context)
    for (const index of TABS) await openTab(index, await context.newPage())
  }

  /** Lets each tab send all that it can, and gives what it then shows. */
  const settle = (): Promise<Shown[][]> =>
    Promise.all(tabs.map((tab) => flush(tab).then(() => tab.evaluate<Shown[]>(SHOWN))))

  /** Signs a user in, who retries what was kept for them. */
  async function signIn(page: Page, next: string, byCookie: boolean): Promise<void> {
    const changesCookie = hasCookie || byCookie
    user = next
    hasCookie = byCookie
    isRefused = false
    if (changesCookie) await setCookie(page.context())
    await Promise.all(tabs.map(nameUser))
    if (!kept.length) return

    const own = kept.filter((write) => write.user === user).map(({ name }) => name)
    looks.push(...(await settle()).map((shown, tab) => ({ tab, viewer: user, shown, kept: own })))
    count('retried by its owner', await page.evaluate<number>(RETRY_KEPT))
    kept = kept.filter((write) => write.user !== user)
  }

  /** As an app does it: the old user is signed out before the new one's token is there. */
  async function changeUser(page: Page, next: string): Promise<void> {
    if (hasCookie) {
      // The cookie lasts until the server has ended the session, and whatever leaves meanwhile carries it.
      await page.evaluate('worker.signOut()')
      looks.push(...(await settle()).map((shown, tab) => ({ tab, viewer: null, shown, kept: [] })))
      count('sign-out with a cookie')
    } else await page.evaluate(`worker.signOut().then(() => signIn('${next}'))`)
    await signIn(page, next, false)
  }

  /** Has a tab sign out between two writes. */
  async function endSession(round: number, tab: number, ending: (typeof ENDINGS)[number]): Promise<void> {
    isRefused = ending === 'sign-out, credentials refused'
    if (ending === 'sign-out, credentials removed') {
      await tabAt(tab).context().clearCookies()
      await tabAt(tab).evaluate('delete localStorage.token')
    }
    const relation = RELATIONS[endings++ % RELATIONS.length]
    const path = relation === 'same path' ? `drafts/${round}` : undefined
    const before = { ...writeAt(round, tab, MAX_WRITES_IN_A_ROW), path }
    const late: Made = {
      ...writeAt(round, tab, before.index + 1),
      path,
      parent: relation === 'reference' ? before.name : undefined,
      afterSignOut: random.pick(['awaited', 'not awaited'] as const),
    }
    await makeWrites(tab, [before, late]).catch((error) =>
      lateProblems.push(`${late.name} was not accepted: ${error.message.split('\n')[0]}`),
    )
    count(`write after a sign-out, ${relation}`)

    // This also ends the attempts under way, which would take the next user's cookie along.
    let shown = await settle()
    const showing = (): Shown | undefined => shown[tab]?.find(({ name }) => name === late.name)
    while (showing()?.state === 'sending') shown = await settle()
    const isAmong = (requests: { body: string }[]): boolean =>
      requests.some(({ body }) => body.includes(`"name":"${late.name}"`))
    if (relation === 'unrelated' && !isAmong(server.received))
      lateProblems.push(`${late.name} was not tried at once`)
    const own = late.isAccepted && (showing() || !isAmong(server.applied)) ? [late] : []
    kept.push(...own)
    const names = own.map(({ name }) => name)
    looks.push(
      ...shown.map((shown, index) => ({ tab: index, viewer: null, shown, kept: index === tab ? names : [] })),
    )
  }

  function writeAt(round: number, tab: number, index: number): Made {
    return { name: `${user}-${round}-${tab}-${index}`, user, round, tab, index, isAccepted: false }
  }

  function pickWrites(round: number, tab: number): Made[] {
    return Array.from({ length: 1 + random.below(MAX_WRITES_IN_A_ROW) }, (_, index) => ({
      ...writeAt(round, tab, index),
      parent: index && random.oneIn(3) ? writeAt(round, tab, index - 1).name : undefined,
    }))
  }

  function makeWrites(tab: number, writes: Made[]): Promise<unknown> {
    for (const write of writes) made.set(write.name, write)
    return tabAt(tab).evaluate(`(${MAKE_WRITES})(${JSON.stringify(writes)})`)
  }

  /** Cuts backoffs short until few writes wait, so that the sending meets the faults, and not only the queueing. */
  async function keepUp(page: Page): Promise<void> {
    const backlog = `outbox.flush(), states().filter((state) => state === 'waiting').length`
    while ((await page.evaluate<number>(backlog)) > MAX_BACKLOG && !isDown) await sleep(100)
  }

  /** Tries the first write again and again, which must not fail it. */
  async function sitOut(page: Page, status: number): Promise<void> {
    server.outage = { status }
    for (let tries = 0; tries < TRIES_IN_AN_OUTAGE; tries++) await flush(page)
    server.outage = undefined
  }

  /** One tab's upload hangs, and another discards it. */
  async function discardUpload(from: Page, by: Page): Promise<void> {
    const uploads = (): number => origin.count('/api/files')
    const before = uploads()
    const id = await from.evaluate<string>(
      `outbox.post('files', { body: new Uint8Array(200_000) }).then(({ id }) => id)`,
    )
    while (uploads() === before) await from.evaluate('void outbox.flush()').then(() => sleep(100))
    await by.evaluate(`outbox.discard('${id}')`)
  }

  async function playRound(round: number, fault: (typeof FAULTS)[number]): Promise<void> {
    const victim = random.pick(TABS)
    const mayBeCutOff = (tab: number): boolean =>
      fault === 'killed browser' || (tab === victim && /tab|reload/.test(fault))
    await keepUp(tabAt(random.pick(TABS)))
    const writing = Promise.all(
      TABS.map((tab) =>
        makeWrites(tab, pickWrites(round, tab)).catch(
          (error) =>
            (mayBeCutOff(tab) && !/OutboxError/.test(`${error}`)) || problems.push(`A call failed: ${error}`),
        ),
      ),
    )
    await sleep(random.below(150))
    const ending = ENDINGS.find((name) => name === fault)
    isDown = fault === 'outage' || (!!ending && random.oneIn(4))
    if (fault === 'closed tab') {
      await tabAt(victim).close()
      await openTab(victim, await tabAt(victim).context().newPage())
    }
    if (fault === 'reload') await load(tabAt(victim))
    if (fault === 'killed browser') await profile.kill().then(launch)
    const status = OUTAGES[fault as keyof typeof OUTAGES]
    if (status) await sitOut(tabAt(victim), status)
    await writing
    if (fault === 'hanging upload') await discardUpload(tabAt(victim), tabAt(random.pick(TABS)))
    const next = user === 'ada' ? 'bob' : 'ada'
    if (fault === 'change of user') await changeUser(tabAt(victim), next)
    if (ending) await endSession(round, victim, ending).then(() => signIn(tabAt(victim), next, true))
    count(fault)
  }

  const accepted = (): number => [...made.values()].filter(({ isAccepted }) => isAccepted).length
  await launch()
  const toCome: (typeof FAULTS)[number][] = []
  for (let round = 0; (accepted() < total || toCome.length) && !problems.length; round++) {
    if (!toCome.length) toCome.push(...FAULTS)
    const [fault = 'none'] = toCome.splice(random.below(toCome.length), 1)
    await playRound(round, fault)
  }

  counts['applied before the faults ended'] = server.applied.length
  isDown = false
  for (const name of USERS) {
    await changeUser(tabAt(0), name)
    do await flush(tabAt(0))
    while (
      await tabAt(0).evaluate(`states().some((state) => state === 'sending') || states()[0] === 'waiting'`)
    )
    for (const tab of tabs) {
      const left: string[] = await flush(tab).then(() => tab.evaluate('states()'))
      if (left.length) problems.push(`A tab still shows writes of ${name}: ${left}`)
    }
  }
  const { applied, received } = server
  const writes = [...made.values()]
  const seen = new Set(looks.flatMap((look) => problemsOfLook(writes, look)))
  return {
    counts: { accepted: accepted(), applied: applied.length, requests: received.length, ...counts },
    problems: [...problems, ...problemsOf(writes, applied), ...lateProblems, ...seen],
  }
}
