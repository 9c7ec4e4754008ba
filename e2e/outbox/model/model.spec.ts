import fc from 'fast-check'
import { bundle } from '../../../testing/bundle.js'
import { expect, test } from '../../support/fixtures.js'
import { FATES, OUTAGES } from './steps.js'

const TAB_SCRIPT = `
  import { bearerAuth, createClient } from 'stillfresh'
  import { createCache } from 'stillfresh/cache'
  import { createOutbox } from 'stillfresh/outbox'
  globalThis.start = (send) => {
    // The client takes only a response of its own frame.
    const fetch = (request) => send(request).then(async (response) => new Response(await response.text(), response))
    const worker = createCache()
    let user, token = 0
    const refresh = async () => {
      token = await createClient('/', { fetch }).post('token').json()
    }
    const api = createClient('/api', { fetch, auth: bearerAuth({ token: () => user + ' ' + token, refresh }) })
    return { api, outbox: createOutbox(api, { worker }), signIn: (name) => worker.setUser((user = name)) }
  }`

const tab = fc.nat(1)
const step = (weight, does, fields = {}) => ({
  weight,
  arbitrary: fc.record({ does: fc.constant(does), ...fields }),
})
const runs = fc.array(
  fc.oneof(
    step(10, 'write', {
      tab,
      kind: fc.constantFrom('post', 'put', 'merge', 'merge', 'delete'),
      fate: fc.constantFrom(...Array(9).fill('applied'), ...Array(3).fill('loses its reply'), ...FATES),
    }),
    step(4, 'outage', { kind: fc.constantFrom(...OUTAGES) }),
    step(1, 'recover'),
    step(4, 'wait', { seconds: fc.constantFrom(1, 12, 70, 1100) }),
    step(2, 'discard', { tab, index: fc.nat(2) }),
    step(1, 'change user'),
    step(1, 'close tab', { tab }),
    step(1, 'restart'),
  ),
  { maxLength: 24, size: 'max' },
)

/** All that is wrong with how a run has ended. */
function problemsOf({ calls, applied, left, neverAborted }) {
  const problems = neverAborted.map((number) => `${number} was discarded, and its attempt went on`)
  const writeOf = (call) => left.find(({ id }) => id === call.id)
  /** A merged write shares the fate of any call in it. */
  const isAtFault = (call) => calls.some(({ id, fate }) => id === call.id && /refused|always/.test(fate))
  const placeOf = (call) => applied.findIndex(({ number }) => number === call.number)
  for (const call of calls) {
    const say = (problem) => problems.push(`${call.number} ${problem}`)
    const arrivals = applied.filter(({ number }) => number === call.number)
    const write = writeOf(call)
    const earlier = calls.filter(({ user, number }) => user === call.user && number < call.number)
    if (arrivals.length > 1) say('arrived twice')
    if ([...arrivals, write ?? call].some(({ user }) => user !== call.user)) say('went to another user')
    if (arrivals.length && earlier.some((other) => placeOf(other) > placeOf(call))) say('overtook a write')
    if (call.discardedAt !== undefined) {
      if (write || placeOf(call) >= call.discardedAt) say('outlived its discard')
      continue
    }
    const holder = earlier.find(
      (other) => call.path && other.path === call.path && other.id !== call.id && writeOf(other),
    )
    if (holder) {
      if (arrivals.length || write?.state !== 'waiting' || write.heldBy !== holder.id)
        say(`is not held by ${holder.number}`)
    } else if (isAtFault(call)) {
      if (write?.state !== 'failed') say(`is at fault, but is ${write?.state ?? 'not shown'}`)
    } else if (write || !arrivals.length) say(`is ${write?.state ?? 'lost'} through no fault of its own`)
  }
  return problems
}

for (const seed of [1, 2]) {
  test(`each write arrives once and in order, or has failed for a reason of its own, with seed ${seed} @long`, async ({
    browser,
    origin,
  }) => {
    test.setTimeout(600_000)
    origin.serveScript(
      '/stillfresh.js',
      `import { play } from './e2e/outbox/model/play.ts'\nglobalThis.play = play`,
    )
    origin.on('/blank', { headers: { 'content-type': 'text/html' } })
    const script = await bundle(TAB_SCRIPT)
    const seen = { calls: 0, applied: 0, left: 0 }
    const property = fc.asyncProperty(runs, async (steps) => {
      const page = await browser.newPage()
      try {
        const errors = []
        page.on('pageerror', (error) => errors.push(`${error}`))
        await page.goto(origin.url)
        const ending = await page.evaluate((args) => play(...args), [steps, script])
        for (const name of Object.keys(seen)) seen[name] += ending[name].length
        expect([...errors, ...problemsOf(ending)]).toEqual([])
      } finally {
        await page.close()
      }
    })
    await fc.assert(property, {
      seed,
      numRuns: 20,
      endOnFailure: true,
      interruptAfterTimeLimit: 500_000,
      markInterruptAsFailure: true,
      includeErrorInReport: true,
    })
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(10)
  })
}
