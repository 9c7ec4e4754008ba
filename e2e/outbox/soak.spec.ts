import { problemsOf, problemsOfLook } from '../../soak/outbox/check.js'
import { soak } from '../../soak/outbox/soak.js'
import { expect, test } from '../support/fixtures.js'

test('writes arrive once, in order and as their user, whatever happens meanwhile @long', async ({
  profile,
  origin,
}) => {
  test.slow()
  const { counts, problems } = await soak(profile, origin, 1, 50)
  expect.soft(problems).toEqual([])
  expect(counts.applied).toBeGreaterThanOrEqual(50)
  expect(counts.requests).toBeGreaterThan(counts.applied)
  for (const kind of [
    'sign-out, credentials removed',
    'sign-out, credentials refused',
    'sign-out, credentials valid',
    'write after a sign-out, unrelated',
    'write after a sign-out, same path',
    'write after a sign-out, reference',
    'sign-out with a cookie',
    'outage of 500s',
    'outage of the refresh',
    'hanging upload',
    'retried by its owner',
  ])
    expect(counts[kind], kind).toBeGreaterThan(0)
})

test('the check finds a write that is lost, doubled, overtaken or sent as another user @long', () => {
  const made = ['a', 'b', 'c'].map((name, round) => ({
    name,
    user: 'ada',
    round,
    tab: 0,
    index: 0,
    isAccepted: true,
  }))
  const applied = (name, user = 'ada') => ({
    body: JSON.stringify({ name }),
    headers: { authorization: `Bearer token-of-${user}` },
  })
  expect(problemsOf(made, [applied('b'), applied('a'), applied('b', 'bob')])).toEqual([
    'a was overtaken by b',
    'b was applied twice',
    'b was sent as Bearer token-of-bob',
    'c was lost',
  ])
})

test('a write from after a sign-out may overtake others, but not one to its path @long', () => {
  const write = (name, index, more) => ({ name, user: 'ada', round: 0, tab: 0, index, ...more })
  const made = [
    write('a', 0),
    write('b', 1, { path: 'x' }),
    write('c', 2, { path: 'x', afterSignOut: 'awaited' }),
  ]
  const applied = (name) => ({ body: JSON.stringify({ name }), headers: { cookie: 'session=cookie-of-ada' } })
  expect(problemsOf(made, ['c', 'a', 'b'].map(applied))).toEqual(['b was overtaken by c'])
})

test('the check finds such a write shown to the wrong person, hidden from its owner, or not left alone @long', () => {
  const made = [{ name: 'a', user: 'ada', tab: 0, afterSignOut: 'awaited' }]
  const failed = { name: 'a', state: 'failed', reason: 'user', attempts: 1 }
  const looks = [
    { viewer: null, tab: 0, shown: [failed], kept: ['a'] },
    { viewer: 'ada', tab: 1, shown: [failed], kept: ['a'] },
    { viewer: null, tab: 1, shown: [failed], kept: [] },
    { viewer: 'bob', tab: 0, shown: [failed], kept: [] },
    { viewer: 'ada', tab: 0, shown: [], kept: ['a'] },
    { viewer: 'ada', tab: 0, shown: [{ ...failed, state: 'paused', reason: 'sign-in' }], kept: ['a'] },
    { viewer: 'ada', tab: 0, shown: [{ ...failed, attempts: 2 }], kept: ['a'] },
  ]
  expect(looks.flatMap((look) => problemsOfLook(made, look))).toEqual([
    'a was shown to nobody, in a tab that must hide it',
    'a was shown to bob',
    'a was not shown to ada',
    'a was paused, with the reason sign-in',
    'a was tried 2 times',
  ])
})
