import type { Workload } from './workloads.js'

/** A workload's times: for each contender, one for each round. */
export interface Result {
  workload: Workload
  times: Record<string, number[]>
}

/** The median, and the quartiles around it. */
export interface Spread {
  low: number
  median: number
  high: number
}

/** Ours against one contender. */
export interface Comparison extends Spread {
  title: string
  against: string
  target: number
}

function spreadOf(values: number[]): Spread {
  const sorted = values.toSorted((a, b) => a - b)
  const at = (share: number): number => sorted[Math.round(share * (sorted.length - 1))] ?? Number.NaN
  return { low: at(0.25), median: at(0.5), high: at(0.75) }
}

/** Each ratio is of two times from one round, so that a slow minute of the machine cancels out. */
export function comparisonsOf(results: Result[]): Comparison[] {
  return results.flatMap(({ workload: { title, targets }, times }) => {
    const [ours = []] = Object.values(times)
    return Object.entries(targets).map(([against, target]) => {
      const ratios = ours.map((time, round) => time / (times[against]?.[round] ?? Number.NaN))
      return { title, against, target, ...spreadOf(ratios) }
    })
  })
}

/** A figure to the digits that mean something. */
export const figure = (value: number): string =>
  value >= 100 ? value.toFixed(0) : value.toPrecision(value < 0.995 ? 2 : 3)

const withSpread = ({ low, median, high }: Spread): string =>
  `${figure(median)} (${figure(low)}–${figure(high)})`
const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')

/** The ratios and the times, as Markdown. */
export function tablesOf(results: Result[]): string {
  const ratios = comparisonsOf(results).map((row) => [
    row.title,
    row.against,
    withSpread(row),
    `${row.target}`,
    row.median <= row.target ? 'met' : '**missed**',
  ])
  const times = results.map(({ workload, times }) => [
    workload.title,
    Object.entries(times)
      .map(([label, values]) => `${label} ${figure(spreadOf(values).median)}`)
      .join('; '),
  ])
  return `${table(['work', 'against', 'ratio', 'target', ''], ratios)}\n\n${table(['work', 'milliseconds'], times)}`
}
