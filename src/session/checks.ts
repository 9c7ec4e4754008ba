import { LONGEST_TIMER_MS } from '../base/async/deadline.js'
import { checkOptions, FUNCTION } from '../base/check-options.js'
import { isUserId } from '../protocol/management.js'
import type { SessionOptions } from './session.js'

/** Throws a `TypeError` that names a wrong option. */
export function checkSessionOptions(options: SessionOptions): void {
  checkOptions(
    'createSession',
    { ...options, user: options?.user ?? null },
    {
      user: [FUNCTION[0], 'a function that gives the id of who is signed in, or null'],
      end: FUNCTION,
      timeoutMs: [
        (value) => typeof value === 'number' && value >= 0 && value <= LONGEST_TIMER_MS,
        `a number from 0 to ${LONGEST_TIMER_MS}`,
      ],
    },
  )
}

/** A wrong answer counts as nobody, which shows no one's data and deletes none. */
export function checkAnswer(id: unknown): string | null {
  if (isUserId(id)) return `${id}`
  if (id !== null) {
    const given = id === '' ? 'an empty string' : typeof id === 'object' ? 'an object' : String(id)
    console.error(
      new TypeError(
        `createSession: "user" gave ${given}. Return the id as a string or a number, or null for nobody`,
      ),
    )
  }
  return null
}
