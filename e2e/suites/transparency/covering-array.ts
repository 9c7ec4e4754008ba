import { Random } from '../../../soak/cache/random.js'

/** The values of each dimension. */
export type Dimensions = Record<string, readonly string[]>

/** One value of each dimension. */
export type Row<Of extends Dimensions> = { [Name in keyof Of]: Of[Name][number] }

type Choice = [name: string, value: string]
type Chosen = Record<string, string>

const keyOf = (pair: Choice[]): string => `${pair.map((choice) => choice.join('=')).sort()}`

/**
 * Makes rows until every two values that some valid row holds are together in one. The first rows complete
 * `starts`. `isValid` is given unfinished rows too, and must refuse only those that no further value can mend.
 */
export function coveringArray<Of extends Dimensions>(
  dimensions: Of,
  isValid: (row: Partial<Row<Of>>) => boolean,
  seed: string,
  starts: Partial<Row<Of>>[] = [],
): Row<Of>[] {
  const random = new Random(seed)
  const covered = new Set<string>()
  const rows: Chosen[] = []
  // The largest dimensions set the number of rows. The pairs of the others fit into those.
  const choices = Object.entries(dimensions)
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([name, values]) => values.map((value): Choice => [name, value]))

  /** Gives each open dimension the value that covers most new pairs, and goes back from a dead end. */
  function complete(row: Chosen): Chosen | undefined {
    if (!isValid(row as Partial<Row<Of>>)) return undefined
    const open = choices.find((values) => values.some(([name]) => !(name in row)))
    if (!open) return row
    const gainOf = (choice: Choice): number =>
      Object.entries(row).filter((other) => !covered.has(keyOf([choice, other]))).length
    const ranked = open
      .map((choice) => ({ choice, gain: gainOf(choice), lot: random.below(2 ** 30) }))
      .sort((a, b) => b.gain - a.gain || a.lot - b.lot)
    for (const { choice } of ranked) {
      const whole = complete({ ...row, [choice[0]]: choice[1] })
      if (whole) return whole
    }
    return undefined
  }

  function add(start: Chosen): boolean {
    const row = complete(start)
    if (!row) return false
    rows.push(row)
    for (const one of Object.entries(row))
      for (const other of Object.entries(row)) covered.add(keyOf([one, other]))
    return true
  }

  for (const start of starts) {
    if (!add(start as Chosen)) throw new Error(`No valid row has ${JSON.stringify(start)}`)
  }
  for (const [index, values] of choices.entries()) {
    const pairs = choices
      .slice(index + 1)
      .flat()
      .flatMap((other) => values.map((one) => [one, other]))
    for (const pair of pairs) if (!covered.has(keyOf(pair))) add(Object.fromEntries(pair))
  }
  return rows as Row<Of>[]
}
