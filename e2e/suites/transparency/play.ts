import { ANSWERS, type Answer } from './answers.js'
import { appFor } from './app.js'
import { type Case, isOneOf, NAVIGATIONS } from './cases.js'
import type { Result } from './page.js'
import { type Logged, Site } from './site.js'
import type { AppTab } from './tabs.js'

/** What the page and the servers of one twin saw in one step of a case. */
export interface Step {
  name: 'first visit' | 'visit' | 'read of the copy' | 'ask'
  /** The case's URL. */
  url: string
  /** One for each time that the page asked. */
  results: Result[]
  requests: Logged[]
  /** What else was noticed, by the app or the server. */
  notes: string[]
  /** Whether the worker had a copy of the URL as the step began. */
  hadCopy: boolean
}

/** The note of a step after which `worker.online` is false. */
export const SEEMS_OFFLINE = 'the app is told that it is offline'

/** A copy is read as the case will read it, but with a GET that succeeds. */
function readOfCopy(given: Case): Case {
  const { asker, call } = given
  const writes: Partial<Record<Case['asker'], Case['asker']>> = { form: 'navigation', beacon: 'fetch' }
  return { ...given, asker: writes[asker] ?? asker, call: call === 'no-cors' ? call : 'plain' }
}

/** Plays a case on origins that the browser has never seen. */
export async function play(tab: AppTab, given: Case, withWorker: boolean): Promise<Step[]> {
  const app = await appFor(given, tab.driver.script)
  const site = await new Site(given, app, tab.driver.url).start()
  const { url } = site
  const steps: Step[] = []
  let hadCopy = false

  async function endStep(name: Step['name'], results: Result[] = [], isInApp = true): Promise<void> {
    const state = isInApp ? await tab.call('state', url) : undefined
    const { requests, notes } = await site.takeLog()
    if (state?.isOnline === false) notes.push(SEEMS_OFFLINE)
    steps.push({ name, url, results, requests, notes, hadCopy })
    hadCopy = state?.isStored ?? hadCopy
  }

  async function visit(): Promise<void> {
    await tab.visit(site.origin, steps.length)
    if (withWorker) await tab.call('register')
    await endStep('visit')
  }

  async function ask(name: Step['name'], asking: Case): Promise<void> {
    site.givesCopy = name === 'read of the copy'
    await endStep(name, await tab.ask(url, asking), !isOneOf(asking.asker, NAVIGATIONS))
    site.version++
  }

  try {
    await tab.visit(site.origin, 0)
    // So far neither twin has a worker, and the requests tell of the page that the tab came from.
    await site.takeLog()
    await tab.call('signIn', given)
    if (withWorker) await tab.call('register')
    await endStep('first visit')

    if (given.copy === 'stored') await ask('read of the copy', readOfCopy(given))
    const { twice }: Answer = ANSWERS[given.answer]
    for (let time = 0; time < (twice ? 2 : 1); time++) {
      // A page keeps the images and scripts that it has loaded, so each ask has a new one.
      await visit()
      await ask('ask', given)
    }
    return site.withNames(steps)
  } finally {
    await site.stop()
  }
}
