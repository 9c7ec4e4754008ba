import type { Applied } from '../../e2e/outbox/keyed-api.js'
import type { OutboxErrorReason, WriteState } from '../../src/outbox/index.js'

/** A write that a tab was told to make. Its body is its `name`, with the server's id of its `parent`. */
export interface Made {
  name: string
  user: string
  /** Tabs write side by side within a round, and each in the order of `index`. */
  round: number
  tab: number
  index: number
  parent?: string | undefined
  /** It is a PUT to this path, and not a POST. */
  path?: string | undefined
  /** It is queued just after a call of `signOut`. */
  afterSignOut?: 'awaited' | 'not awaited'
  /** Its call resolved. One that was cut off may arrive or not. */
  isAccepted: boolean
}

/** A write in a tab's snapshot. */
export interface Shown {
  name: string
  state: WriteState
  reason: OutboxErrorReason | undefined
  attempts: number
}

/** What a tab showed at one moment. */
export interface Look {
  tab: number
  /** Who was signed in. */
  viewer: string | null
  shown: Shown[]
  /** The writes from after a sign-out that it had to show, as waiting for `retry`. */
  kept: string[]
}

/** A request's token, or else its cookie. */
const credentialsOf = ({ authorization, cookie }: Applied['headers']): string | undefined =>
  authorization ?? cookie

/** The user whose request it is. */
export const senderOf = (headers: Applied['headers']): string | undefined =>
  credentialsOf(headers)?.match(/-of-(\w+)$/)?.[1]

function precedes(a: Made, b: Made): boolean {
  // A write from after a sign-out goes at once or by `retry`, so it keeps its place only among those to its path.
  if ((a.afterSignOut || b.afterSignOut) && !(a.path && a.path === b.path)) return false
  return a.round < b.round || (a.round === b.round && a.tab === b.tab && a.index < b.index)
}

/** All that is wrong with what a tab showed. */
export function problemsOfLook(made: Made[], { tab, viewer, shown, kept }: Look): string[] {
  const mayBeShown = (write: Made): boolean =>
    viewer ? write.user === viewer : !!write.afterSignOut && write.tab === tab
  const problems = made
    .filter((write) => !mayBeShown(write) && shown.some(({ name }) => name === write.name))
    .map(({ name }) => `${name} was shown to ${viewer ?? 'nobody, in a tab that must hide it'}`)
  for (const name of kept) {
    const write = shown.find((other) => other.name === name)
    if (!write) problems.push(`${name} was not shown to ${viewer ?? 'the page that queued it'}`)
    else if (write.state !== 'failed' || write.reason !== 'user')
      problems.push(`${name} was ${write.state}, with the reason ${write.reason}`)
    else if (write.attempts > 1) problems.push(`${name} was tried ${write.attempts} times`)
  }
  return problems
}

/** All that is wrong with the server's log, given the writes that were made. */
export function problemsOf(made: Made[], applied: Applied[]): string[] {
  const byName = new Map(made.map((write) => [write.name, write]))
  const ids = new Map<string | undefined, number>()
  const earlier: Made[] = []
  const problems: string[] = []
  for (const { body, headers, id } of applied) {
    const { name, parent } = JSON.parse(body)
    const write = byName.get(name)
    if (!write) throw new Error(`Nobody made ${body}`)
    if (ids.has(name)) problems.push(`${name} was applied twice`)
    if (senderOf(headers) !== write.user) problems.push(`${name} was sent as ${credentialsOf(headers)}`)
    if (parent !== ids.get(write.parent)) problems.push(`${name} has the parent ${parent}`)
    const overtaker = earlier.find((other) => other.user === write.user && precedes(write, other))
    if (overtaker) problems.push(`${name} was overtaken by ${overtaker.name}`)
    ids.set(name, id)
    earlier.push(write)
  }
  const lost = made.filter(({ name, isAccepted }) => isAccepted && !ids.has(name))
  return [...problems, ...lost.map(({ name }) => `${name} was lost`)]
}
