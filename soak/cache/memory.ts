import { existsSync, readdirSync, readFileSync } from 'node:fs'

/** The browser's memory at a quiet moment. */
export interface MemorySample {
  /** How many had been made by then. */
  operations: number
  /** The heap of the `worker` and of the largest `page`, after a collection. `processes`: all that the browser has. */
  bytes: Partial<Record<'worker' | 'page' | 'processes', number>>
}

/** Before this, compiled code and the bounded records of the cache are still filling up. */
const WARM_UP_OPERATIONS = 20_000

/** Over 50,000 operations, a leak of 21 bytes in each would pass it. */
const ALLOWED_GROWTH_BYTES = 1024 * 1024

/** The memory of a group of processes, with what they share counted once. Only Linux tells. */
export function residentBytes(group: number | undefined): number | undefined {
  if (!existsSync('/proc/self/smaps_rollup')) return undefined
  let kilobytes = 0
  for (const id of readdirSync('/proc').filter(Number)) {
    try {
      const [, itsGroup] = /\) \S \d+ (\d+)/.exec(readFileSync(`/proc/${id}/stat`, 'utf8')) ?? []
      if (Number(itsGroup) !== group) continue
      kilobytes += Number(/^Pss: +(\d+)/m.exec(readFileSync(`/proc/${id}/smaps_rollup`, 'utf8'))?.[1] ?? 0)
    } catch {
      // The process has just ended.
    }
  }
  return kilobytes * 1024
}

/** The heaps that have grown after the warm-up. The processes are not judged: nothing makes them collect. */
export function growingHeaps(samples: MemorySample[]): string[] {
  const warm = samples.filter(({ operations }) => operations >= WARM_UP_OPERATIONS)
  return (['worker', 'page'] as const).filter((part) => {
    const sizes = warm.flatMap(({ bytes }) => bytes[part] ?? [])
    return (sizes.at(-1) ?? 0) - (sizes[0] ?? 0) > ALLOWED_GROWTH_BYTES
  })
}

/** A line for each kind of memory that was measured. */
export function describeMemory(samples: MemorySample[]): string[] {
  return (['worker', 'page', 'processes'] as const).flatMap((part) => {
    const sizes = samples.map(({ bytes }) => (bytes[part] ? Number((bytes[part] / 1e6).toPrecision(3)) : '-'))
    return samples.some(({ bytes }) => bytes[part]) ? `MB after each tenth, ${part}: ${sizes.join(' ')}` : []
  })
}
