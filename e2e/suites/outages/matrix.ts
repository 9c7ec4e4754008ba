import { type Browser, expect, type Frame, type Page } from '@playwright/test'
import { withDeadline } from '../../../src/base/async/deadline.js'
import { Origin } from '../../../testing/origin.js'
import { stopWorker } from '../../support/service-worker.js'
import type { Contender } from './contenders.js'
import { OUTAGES, type Outage } from './outages.js'
import { DATA, PATH, SERVERS, type Server } from './servers.js'

/** The outcome of a read that gave the server's data. */
export const OK = 'ok'

/** How long a read may take. Five times the contenders' timeout, so that a busy machine fails neither. */
export const READ_MS = 15_000

const STORE_MS = 10_000
const SET_UP_MS = 120_000

/** What a read during the outage gave, by server and then by outage. */
export type Outcomes = Record<string, Record<string, string>>

/** One server in one outage. Its origin is its own, and so are its worker, its storage and its connections. */
interface Cell {
  origin: Origin
  frame: Frame
}

/** Reads with a plain `fetch`, and says `OK` or what came in place of the data. */
async function read({ frame }: Cell): Promise<string> {
  const { status, body, error } = await frame.evaluate(
    async ([path, ms]) => {
      const signal = AbortSignal.timeout(ms)
      try {
        const response = await fetch(path, { signal })
        return { status: response.status, body: await response.text() }
      } catch {
        return { error: signal.aborted ? 'no answer' : 'error' }
      }
    },
    [PATH, READ_MS] as const,
  )
  if (status !== 200) return error ?? `status ${status}`
  return body === DATA ? OK : 'wrong body'
}

/** A frame costs far less than a tab, and has a worker of its own all the same. */
async function openFrame(page: Page, { url }: Origin): Promise<Frame> {
  const element = await page.evaluateHandle(async (src) => {
    const frame = document.body.appendChild(Object.assign(document.createElement('iframe'), { src }))
    await new Promise((resolve) => frame.addEventListener('load', resolve))
    return frame
  }, url)
  return (await element.contentFrame()) as Frame
}

async function readOnline(cell: Cell, contender: Contender, server: Server): Promise<void> {
  cell.origin.serveWorker(contender.script)
  server(cell.origin)
  await cell.frame.evaluate(contender.register)
  expect(await read(cell), `${contender.name}, while the server works`).toBe(OK)
}

async function waitForCopy({ frame }: Cell, contender: Contender): Promise<void> {
  try {
    await expect.poll(() => frame.evaluate(contender.hasCopy), { timeout: STORE_MS }).toBe(true)
  } catch {
    // A contender that stores nothing loses the cell in the outage.
  }
}

async function readDuring(cell: Cell, outage: Outage): Promise<string> {
  cell.origin.on(/^\/api\//, outage)
  const before = cell.origin.count(PATH)
  const outcome = await read(cell)
  // No server calls its data fresh, so a read that never met the outage proves nothing.
  return cell.origin.count(PATH) > before ? outcome : 'not sent'
}

/** Reads from every kind of server, stops the workers, and reads again in every outage, side by side. */
export async function runMatrix(browser: Browser, contender: Contender): Promise<Outcomes> {
  const origins: Origin[] = []
  async function startOrigin(): Promise<Origin> {
    const origin = await new Origin().start()
    origins.push(origin)
    return origin
  }

  const page = await browser.newPage()
  try {
    await page.goto((await startOrigin()).url)
    const cells: (Cell & { serverName: string; outageName: string; outage: Outage })[] = []
    for (const [serverName, server] of Object.entries(SERVERS)) {
      const row = Object.entries(OUTAGES).map(async ([outageName, outage]) => {
        const origin = await startOrigin()
        const cell = { origin, frame: await openFrame(page, origin), serverName, outageName, outage }
        await readOnline(cell, contender, server)
        return cell
      })
      cells.push(...(await withDeadline(Promise.all(row), SET_UP_MS, `${contender.name} did not start`)))
    }
    await Promise.all(cells.map((cell) => waitForCopy(cell, contender)))
    // Only what is on disk counts.
    await stopWorker(page)

    const results = await Promise.all(cells.map((cell) => readDuring(cell, cell.outage)))
    const outcomes: Outcomes = {}
    for (const [index, { serverName, outageName }] of cells.entries())
      outcomes[serverName] = { ...outcomes[serverName], [outageName]: results[index] as string }
    return outcomes
  } finally {
    await page.close()
    await Promise.all(origins.map((origin) => origin.stop()))
  }
}
