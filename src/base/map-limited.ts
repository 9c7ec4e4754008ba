/** Works on a few values at a time. After a failure it starts no more, and rejects when the rest have ended. */
export async function mapLimited<Value, Result>(
  values: readonly Value[],
  atOnce: number,
  work: (value: Value) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = []
  let next = 0
  async function takeTurns(): Promise<void> {
    try {
      for (let index = next++; index < values.length; index = next++)
        results[index] = await work(values[index] as Value)
    } finally {
      next = values.length
    }
  }
  const turns = Array.from({ length: atOnce }, takeTurns)
  await Promise.allSettled(turns)
  await Promise.all(turns)
  return results
}
