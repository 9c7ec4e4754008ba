import type { Engine } from '../engines/launch.js'
import type { Case } from './cases.js'
import type { Step } from './play.js'
import type { Logged } from './site.js'

/** A field's value on each twin. */
interface Change {
  field: string
  without: string | undefined
  with: string | undefined
}

/** One way in which a step with the worker differs from that step without it. */
export type Difference =
  | ({ kind: 'result'; index: number } & Change)
  | ({ kind: 'request'; request: Logged } & Change)
  | { kind: 'extra request' | 'missing request'; request: Logged }
  | { kind: 'extra note' | 'missing note'; note: string }

/** One step of a case, on both twins. */
export interface Scene {
  engine: Engine
  given: Case
  plain: Step
  worker: Step
  /** The steps that led up to it. */
  before: { plain: Step[]; worker: Step[] }
}

type Fields = Record<string, string>

const changes = (plain: Fields = {}, worker: Fields = {}): Change[] =>
  Object.keys({ ...plain, ...worker })
    .filter((field) => plain[field] !== worker[field])
    .map((field) => ({ field, without: plain[field], with: worker[field] }))

/** Whether two requests have the same method and URL. */
export const isSameRequest = (a: Logged, b: Logged): boolean => a.method === b.method && a.url === b.url

/** Lines two logs up, in order, with as few requests left over as can be, and then as few changed fields. */
function compareLogs(plain: Logged[], worker: Logged[]): Difference[] {
  const costOf = (differences: Difference[]): number =>
    differences.reduce((sum, { kind }) => sum + (kind === 'request' ? 1 : 1000), 0)
  const known = new Map<string, Difference[]>()

  function from(i: number, j: number): Difference[] {
    const [expected, request] = [plain[i], worker[j]]
    let best = known.get(`${i} ${j}`)
    if (best) return best
    const ways: Difference[][] = []
    if (expected && request && isSameRequest(expected, request)) {
      const changed = changes(expected, request).map((change) => ({
        kind: 'request' as const,
        request,
        ...change,
      }))
      ways.push([...changed, ...from(i + 1, j + 1)])
    }
    if (request) ways.push([{ kind: 'extra request', request }, ...from(i, j + 1)])
    if (expected) ways.push([{ kind: 'missing request', request: expected }, ...from(i + 1, j)])
    best = ways.sort((a, b) => costOf(a) - costOf(b))[0] ?? []
    known.set(`${i} ${j}`, best)
    return best
  }
  return from(0, 0)
}

/** Puts the steps of the twins side by side. */
export const scenesOf = (engine: Engine, given: Case, plain: Step[], worker: Step[]): Scene[] =>
  plain.map((step, index) => ({
    engine,
    given,
    plain: step,
    worker: worker[index] as Step,
    before: { plain: plain.slice(0, index), worker: worker.slice(0, index) },
  }))

/** Every difference between the twins in one step, allowed or not. */
export function compare({ plain, worker }: Scene): Difference[] {
  const notesOnlyIn = (one: Step, other: Step): string[] =>
    one.notes.filter((note) => !other.notes.includes(note))
  return [
    ...plain.results.flatMap((result, index) =>
      changes(result, worker.results[index]).map((change) => ({ kind: 'result' as const, index, ...change })),
    ),
    ...compareLogs(plain.requests, worker.requests),
    ...notesOnlyIn(worker, plain).map((note) => ({ kind: 'extra note' as const, note })),
    ...notesOnlyIn(plain, worker).map((note) => ({ kind: 'missing note' as const, note })),
  ]
}

/** A difference as one line. */
export function lineFor(difference: Difference): string {
  if ('note' in difference)
    return `only ${difference.kind === 'extra note' ? 'with' : 'without'} the worker, ${difference.note}`
  const subject =
    'request' in difference ? `${difference.request.method} ${difference.request.url}` : "the page's result"
  if (!('field' in difference)) return `${difference.kind}: ${subject}`
  const show = (value: string | undefined): string => JSON.stringify(value) ?? 'none'
  return `${subject}, ${difference.field}: ${show(difference.without)} without the worker, ${show(difference.with)} with it`
}
