import fc from 'fast-check'
import { expect, test } from 'vitest'
import { ruleOn, withoutAnswer } from './decide.js'
import { isUnderWay } from './record.js'

const user = fc.constantFrom('ann', 'bob', null)
const record = fc.record(
  { user, step: fc.constantFrom('signing-in', 'ending', 'ended'), version: fc.constantFrom(1, 2) },
  { requiredKeys: [] },
)
const answer = fc.record({ user, askedWith: record, isFollowing: fc.boolean() })
const check = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 1000 })

test('nobody is named while a sign-out is pending, or by an answer from before a sign-in', () => {
  check(answer, record, (answer, now) => {
    const isOvertaken =
      now.step === 'ending' || (now.step === 'signing-in' && now.version !== answer.askedWith.version)
    if (isOvertaken) expect(ruleOn(answer, now)).toBe('ignore')
  })
})

test('a tab that only follows never changes the record, so tabs cannot keep overruling each other', () => {
  check(answer, record, (answer, now) => {
    expect(ruleOn({ ...answer, isFollowing: true }, now)).not.toBe('change')
  })
})

test("a tab's own question is taken up if nothing has come in between", () => {
  check(user, record, (user, now) => {
    fc.pre(now.step !== 'ending')
    expect(['agree', 'change']).toContain(ruleOn({ user, askedWith: now, isFollowing: false }, now))
  })
})

test('with no answer nothing is confirmed, and no user shows during a sign-in or a sign-out', () => {
  check(record, fc.option(user, { nil: undefined }), (now, shown) => {
    const { user, confirmed, ending } = withoutAnswer(now, shown)
    expect([confirmed, ending]).toEqual([false, now.step === 'ending'])
    if (isUnderWay(now)) expect(user).toBeFalsy()
    else if ('user' in now) expect(user).toBe(now.user)
  })
})
