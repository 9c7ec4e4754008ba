import type { Exchange, History } from './history.js'
import { judge, type Verdict } from './model.js'

/** What a soak came to. */
export interface Report {
  counts: Partial<Record<Verdict, number>>
  wrong: (Exchange & { verdict: Verdict })[]
  /** The figures, as lines to print. */
  text: string
}

/** Judges every exchange of a soak. */
export function report(history: History): Report {
  const { exchanges, workerStops, outages, switches } = history
  const judged = exchanges.map((exchange) => ({ verdict: judge(exchange, history), ...exchange }))
  const counts: Report['counts'] = {}
  for (const verdict of judged.map(({ verdict }) => verdict).sort())
    counts[verdict] = (counts[verdict] ?? 0) + 1
  const wrong = judged.filter(({ verdict }) => verdict.startsWith('WRONG'))
  const failed = judged.filter(({ verdict }) => verdict.startsWith('failed'))
  const lines = [
    `${exchanges.length} operations, ${workerStops.length} worker stops, ${outages.length} outages, ${switches.length} user switches`,
    ...Object.entries(counts).map(([verdict, count]) => `${`${count}`.padStart(7)}  ${verdict}`),
    `${wrong.length} wrong, and ${failed.length} errors that a fault explains`,
  ]
  return { counts, wrong, text: lines.join('\n') }
}
