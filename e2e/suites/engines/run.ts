// npm run test:browsers -- [chromium] [firefox] [webkit] [--grep <part of a scenario's name>]
import { parseArgs } from 'node:util'
import { withDeadline } from '../../../src/base/async/deadline.js'
import { Origin } from '../../../testing/origin.js'
import { type Browser, ENGINES, type Engine, launch } from './launch.js'
import { BrowserLimit, type Scenarios } from './scenario.js'
import { bodies } from './scenarios/bodies.js'
import { crossOrigin } from './scenarios/cross-origin.js'
import { link } from './scenarios/link.js'
import { outages } from './scenarios/outages.js'
import { outbox } from './scenarios/outbox.js'
import { reads } from './scenarios/reads.js'
import { uploads } from './scenarios/uploads.js'
import { users } from './scenarios/users.js'
import { writes } from './scenarios/writes.js'
import { Tab } from './tab.js'

const SCENARIOS: Scenarios = {
  ...reads,
  ...outages,
  ...writes,
  ...bodies,
  ...uploads,
  ...crossOrigin,
  ...users,
  ...link,
  ...outbox,
}
const START_MS = 120_000
const SCENARIO_MS = 60_000

/** A running browser and its one tab. */
interface Session {
  browser: Browser
  tab: Tab
}

async function start(engine: Engine, driver: Origin): Promise<Session> {
  const tab = new Tab(driver)
  const session = { tab } as Session
  const started = new Promise<void>((resolve, reject) => {
    const open = (url: string): void => {
      session.browser = launch(engine, url)
      session.browser.crashed.catch(reject)
    }
    tab.load(driver, open).then(resolve, reject)
  })
  await withDeadline(started, START_MS, `${engine} opened no page in ${START_MS / 1000} s`).catch(
    async (error) => {
      await session.browser?.close()
      throw error
    },
  )
  return session
}

const usedOrigins = new Set<string>()

/** The system hands out a port again, and the browser would still have the worker and the data of its last use. */
async function unseenOrigin(): Promise<Origin> {
  const origin = await new Origin().start()
  if (usedOrigins.has(origin.url)) return origin.stop().then(unseenOrigin)
  usedOrigins.add(origin.url)
  return origin
}

async function play(scenario: Scenarios[string], { browser, tab }: Session): Promise<void> {
  const [origin, other] = await Promise.all([unseenOrigin(), unseenOrigin()])
  try {
    const played = tab.goto(origin).then(() => scenario({ tab, origin, other }))
    await withDeadline(
      Promise.race([played, browser.crashed]),
      SCENARIO_MS,
      `It hung for ${SCENARIO_MS / 1000} s`,
    )
  } finally {
    await Promise.all([origin.stop(), other.stop()])
  }
}

const total = { passed: 0, failed: 0 }

function fail(name: string, error: Error): void {
  total.failed++
  const place = error.stack?.match(/e2e\/engines\/scenarios\/[\w.:-]+/)?.[0] ?? ''
  console.log(`FAILED ${name} ${place}\n${error.message.slice(0, 2000).replace(/^/gm, '         ')}`)
}

async function runIn(engine: Engine, scenarios: [string, Scenarios[string]][]): Promise<void> {
  const driver = await new Origin().start()
  let session: Session | undefined
  try {
    for (const [name, scenario] of scenarios) {
      session ??= await start(engine, driver)
      try {
        await play(scenario, session)
        total.passed++
        console.log(`ok     ${engine}: ${name}`)
      } catch (error) {
        if (error instanceof BrowserLimit) {
          console.log(`LIMIT  ${engine}: ${name}\n         Not run: ${error.message}.`)
          continue
        }
        fail(`${engine}: ${name}`, error as Error)
        if ((error as { matcherResult?: unknown }).matcherResult) continue
        // The page may be stuck in an order, and would fail every scenario after this one.
        await session.browser.close()
        session = undefined
      }
    }
  } finally {
    await session?.browser.close()
    await driver.stop()
  }
}

const { positionals, values } = parseArgs({ allowPositionals: true, options: { grep: { type: 'string' } } })
const engines = ENGINES.filter((engine) => !positionals.length || positionals.includes(engine))
const scenarios = Object.entries(SCENARIOS).filter(([name]) => name.includes(values.grep ?? ''))
if (engines.length < positionals.length || !scenarios.length) {
  console.error(
    `Usage: npm run test:browsers -- [${ENGINES.join('] [')}] [--grep <part of a scenario's name>]`,
  )
  process.exit(2)
}

for (const engine of engines) await runIn(engine, scenarios).catch((error) => fail(engine, error))
console.log(`${total.passed} passed, ${total.failed} failed`)
process.exitCode = total.failed ? 1 : 0
