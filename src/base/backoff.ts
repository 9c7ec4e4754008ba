/** The wait after this many failures in a row: `firstMs` after one, and twice as long after each further one. */
export const backoffMs = (failures: number, firstMs: number, longestMs: number): number =>
  Math.min(longestMs, firstMs * 2 ** (failures - 1))
