import fc from 'fast-check'
import { expect, test } from 'vitest'
import { fateOf, planFor, standsIn } from './choices.js'

const flags = (...names) => Object.fromEntries(names.map((name) => [name, fc.boolean()]))
const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 1000 })

const navigations = fc.record({
  isNavigation: fc.constant(true),
  ...flags('belongsToServer', 'isProbablyServers', 'isSentOn', 'hasInstantCopy', 'isReload'),
  ...flags('isElsewhere', 'hasOwnPage', 'isTab'),
})
const files = fc.record({
  isNavigation: fc.constant(false),
  ...flags('belongsToServer', 'isHashed', 'isListed', 'hasRange', 'startsWorker'),
  visit: fc.constantFrom(undefined, 'instant', 'outage', 'reload'),
})
const plans = fc.constantFrom('server', 'patient', 'server-first', 'fresh-copy', 'copy')
const troubles = fc.constantFrom(undefined, 'unreachable', 'late', 'failed')

test.each([
  [{}, 'server-first'],
  [{ hasInstantCopy: true }, 'copy'],
  [{ hasInstantCopy: true, isReload: true }, 'server-first'],
  [{ hasInstantCopy: true, isElsewhere: true }, 'server-first'],
  [{ hasInstantCopy: true, isTab: false }, 'server-first'],
  [{ hasInstantCopy: true, isTab: false, hasOwnPage: true }, 'copy'],
  [{ hasInstantCopy: true, isProbablyServers: true }, 'patient'],
  [{ isSentOn: true, isProbablyServers: true }, 'copy'],
])('the plan for a navigation with %j is %s', (facts, plan) => {
  expect(planFor({ isNavigation: true, isTab: true, ...facts })).toBe(plan)
})

test.each([
  [{}, 'server-first'],
  [{ visit: 'instant' }, 'copy'],
  [{ visit: 'outage', isListed: false }, 'server-first'],
  [{ isHashed: true }, 'copy'],
  [{ isHashed: true, visit: 'reload' }, 'fresh-copy'],
  [{ isHashed: true, startsWorker: true }, 'fresh-copy'],
  [{ isHashed: true, startsWorker: true, visit: 'outage' }, 'copy'],
  [{ isHashed: true, hasRange: true, visit: 'instant' }, 'server-first'],
])('the plan for a file with %j is %s', (facts, plan) => {
  expect(planFor({ isNavigation: false, isListed: true, ...facts })).toBe(plan)
})

test('nothing stands in for what belongs to the server', () => {
  check(fc.oneof(navigations, files), troubles, fc.boolean(), (facts, trouble, hostSpeaks) => {
    const plan = planFor({ ...facts, belongsToServer: true })
    return plan === 'server' && !standsIn(plan, trouble, hostSpeaks)
  })
})

test('outside an outage, only `instant` answers a navigation without the server, and never a reload', () => {
  check(navigations, (facts) => {
    const plan = planFor({ ...facts, isSentOn: false })
    return plan !== 'copy' || (facts.hasInstantCopy && !facts.isReload && !facts.isElsewhere)
  })
})

test("a page from the host gets the host's file, unless the name holds a hash", () => {
  check(files, fc.constantFrom(undefined, 'reload'), (facts, visit) =>
    planFor({ ...facts, visit, isHashed: false }).startsWith('server'),
  )
})

test('the stored page never takes the place of an answer from a host that speaks', () => {
  check(plans, troubles, (plan, trouble) => !standsIn(plan, trouble, true) || trouble === 'unreachable')
})

test.each([
  ['server-first', undefined, false],
  ['server-first', 'late', true],
  ['server-first', 'failed', true],
  ['patient', 'failed', false],
  ['patient', 'unreachable', true],
])(
  'with the plan %s, the trouble %s and a silent host, the page stands in: %s',
  (plan, trouble, expected) => {
    expect(standsIn(plan, trouble, false)).toBe(expected)
  },
)

const downloads = fc.record(flags('isInstall', 'isAsBuilt', 'hasCopy', 'isSame', 'isFresh'))

test('after the install, a copy changes only once the build is confirmed', () => {
  check(
    downloads,
    (facts) => fateOf({ ...facts, isInstall: false, hasCopy: true, isSame: false }) === 'confirm',
  )
})

test('a download is dropped only if it adds nothing to the copy', () => {
  check(downloads, (facts) => (fateOf(facts) === 'drop') === (facts.isSame && !facts.isFresh))
})

test.each([
  [{ isInstall: true }, 'store'],
  [{ isAsBuilt: true }, 'store'],
  [{}, 'confirm'],
])('a missing file with %j has the fate %s', (facts, fate) => expect(fateOf(facts)).toBe(fate))
