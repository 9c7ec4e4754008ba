import { readFile } from 'node:fs/promises'
import { type Browser, chromium, type Download, type Page } from '@playwright/test'
import { Origin } from '../../../testing/origin.js'
import { chromiumOptions } from '../../support/chromium.js'
import { type Engine, launch } from '../engines/launch.js'
import { Tab } from '../engines/tab.js'
import { type Case, isOneOf, NAVIGATIONS } from './cases.js'
import type { PageApp, Result } from './page.js'

declare const app: PageApp

/** A browser's tab, with storage of its own. */
export interface AppTab {
  /** What the app's script needs to take orders, and the origin that it takes them from. */
  driver: { script: string; url: string }
  /** Loads the app's page. Its URL has the `number`, since browsers take the same URL again for a reload. */
  visit(origin: Origin, number: number): Promise<unknown>
  /** Calls a function of the app. */
  call<Name extends keyof PageApp>(name: Name, ...args: Parameters<PageApp[Name]>): ReturnType<PageApp[Name]>
  /** Has the app ask for a URL, and gives what came of it. */
  ask(url: string, given: Case): Promise<Result[]>
  close(): Promise<void>
}

const callApp = ([name, args]: [keyof PageApp, unknown[]]): unknown => Reflect.apply(app[name], app, args)

async function describeDownload(download: Download): Promise<Result> {
  const failure = await download.failure()
  if (failure) return { download: failure }
  const text = await readFile(await download.path(), 'utf8')
  return {
    download: download.suggestedFilename(),
    bytes: `${text.length}`,
    text: text.slice(0, 200).trimEnd(),
  }
}

/** Tells how the tab's next navigation ends, unless it loads a page into a frame. */
async function watchNavigation(page: Page): Promise<Result> {
  const errors: string[] = []
  page.on(
    'requestfailed',
    (request) => request.isNavigationRequest() && errors.push(`${request.failure()?.errorText}`),
  )
  const describePage = async (): Promise<Result> =>
    // A password prompt shows as such an error, since Playwright closes it.
    page.url().startsWith('chrome-error:')
      ? { error: `${errors.at(-1)}` }
      : page.evaluate(() => ({
          status: `${(performance.getEntriesByType('navigation')[0] as PerformanceResourceTiming).responseStatus}`,
          url: location.href,
          title: document.title,
          text: document.body.textContent,
        }))
  return new Promise((resolve) => {
    page.on('load', () => resolve(describePage()))
    page.on('download', (download) => resolve(describeDownload(download)))
    page.on('response', (response) => {
      if (response.request().isNavigationRequest() && response.status() === 204) resolve({ status: '204' })
    })
  })
}

/** Playwright drives Chromium, since no page can watch a download or its own end. */
async function openDrivenTab(browser: Browser): Promise<AppTab> {
  const context = await browser.newContext({ viewport: { width: 200, height: 100 } })
  // Each case has a deadline of its own.
  context.setDefaultTimeout(0)
  const page = await context.newPage()
  const call = ((name, ...args) => page.evaluate(callApp, [name, args] as never)) as AppTab['call']
  return {
    driver: { script: '', url: '' },
    visit: ({ url }, number) => page.goto(`${url}/?visit=${number}`),
    call,
    async ask(url, given) {
      if (!isOneOf(given.asker, NAVIGATIONS)) return call('ask', url, given)
      const ended = watchNavigation(page).then((result) => [result])
      try {
        // The call fails when its page is left.
        return await Promise.race([ended, call('ask', url, given).catch(() => ended)])
      } finally {
        for (const event of ['requestfailed', 'load', 'download', 'response']) page.removeAllListeners(event)
      }
    },
    close: () => context.close(),
  }
}

async function openUndrivenTab(engine: Engine): Promise<AppTab> {
  const driver = await new Origin().start()
  const tab = new Tab(driver)
  const browser = await new Promise<ReturnType<typeof launch>>((resolve, reject) => {
    let launched: ReturnType<typeof launch>
    const open = (url: string): void => {
      launched = launch(engine, url)
      launched.crashed.catch(reject)
    }
    tab.load(driver, open).then(() => resolve(launched), reject)
  })
  const call = ((name, ...args) =>
    tab.run((_page, name, args) => Reflect.apply(app[name], app, args), name, args)) as AppTab['call']
  return {
    driver: {
      // The app's page may stand in for a frame's, and must take no orders there.
      script: "import { obey } from './e2e/suites/engines/page.ts'; if (window === top) onload = obey",
      url: driver.url,
    },
    visit: (origin, number) =>
      tab.load(origin, (url) =>
        tab.run((_page, url) => new Promise(() => location.replace(url)), `${url}&visit=${number}`),
      ),
    call,
    ask: (url, given) => call('ask', url, given),
    async close() {
      await browser.close()
      await driver.stop()
    },
  }
}

/** Where the tabs of one engine come from. */
export interface Tabs {
  /** How many play at a time. Much of a case is spent waiting. */
  atOnce: number
  /** How many cases one plays. A worker that Playwright watches never stops, so its tab is soon replaced. */
  casesEach: number
  open(): Promise<AppTab>
  close(): Promise<void>
}

/** Gets an engine ready to open tabs. */
export async function tabsOf(engine: Engine): Promise<Tabs> {
  if (engine !== 'chromium')
    return { atOnce: 2, casesEach: Infinity, open: () => openUndrivenTab(engine), close: async () => {} }
  const browser = await chromium.launch(chromiumOptions())
  return { atOnce: 4, casesEach: 25, open: () => openDrivenTab(browser), close: () => browser.close() }
}
