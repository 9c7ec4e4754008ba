import type { History } from './history.js'
import { describeMemory, growingHeaps } from './memory.js'
import { judge, judgeList, type Verdict } from './model.js'

/** What a soak came to. */
export interface Report {
  counts: Partial<Record<Verdict, number>>
  /** Each with all that is known of it. */
  wrong: { verdict: Verdict }[]
  /** The figures, as lines to print. */
  text: string
}

/** Judges all that happened in a soak. */
export function report(history: History): Report {
  const { exchanges, sightings, memory, workerStops, workerStarts, outages, switches } = history
  const judged: Report['wrong'] = [
    ...exchanges.map((exchange) => ({ verdict: judge(exchange, history), ...exchange })),
    ...sightings.map((list) => ({ verdict: judgeList(list, history), ...list })),
    ...growingHeaps(memory).map((part) => ({ verdict: `WRONG: the memory of the ${part} grows` as const })),
  ]
  const counts: Report['counts'] = {}
  for (const verdict of judged.map(({ verdict }) => verdict).sort())
    counts[verdict] = (counts[verdict] ?? 0) + 1
  const wrong = judged.filter(({ verdict }) => verdict.startsWith('WRONG'))
  const failed = judged.filter(({ verdict }) => verdict.startsWith('failed'))
  const lines = [
    `${exchanges.length} operations, ${workerStops.length} worker stops (${workerStarts} starts), ${outages.length} outages, ${switches.length} user switches`,
    ...Object.entries(counts).map(([verdict, count]) => `${`${count}`.padStart(7)}  ${verdict}`),
    ...describeMemory(memory),
    `${wrong.length} wrong, and ${failed.length} errors that a fault explains`,
  ]
  return { counts, wrong, text: lines.join('\n') }
}
