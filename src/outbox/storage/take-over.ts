import type { Stores } from './connection.js'
import { keysOf, placesOf, type Queue, type StoredWrite, withVersion } from './records.js'

/** Two queues as one, by age. Each keeps its own order, whatever the clock has done. */
function interleave(former: StoredWrite[], own: StoredWrite[]): StoredWrite[] {
  const all: StoredWrite[] = []
  let next = 0
  for (const write of former) {
    for (let other = own[next]; other && (other.createdAt ?? 0) < (write.createdAt ?? 0); other = own[++next])
      all.push(other)
    all.push(write)
  }
  return [...all, ...own.slice(next)]
}

/** Moves all that one queue has to another, with `move` applied. Gives whether that included writes. */
export async function takeOver(
  { writes, bodies, replies, renewals }: Stores,
  from: Queue,
  to: Queue,
  move: <Target extends { url: string }>(target: Target) => Target,
): Promise<boolean> {
  const range = keysOf(from)
  const former = await writes.index('place').getAll(placesOf(from))
  const own = former.length ? await writes.index('place').getAll(placesOf(to)) : []
  const all = interleave(former.map(move), own)
  await Promise.all(
    all.map((write, index) => writes.put(withVersion({ ...write, queue: to, place: index + 1 }))),
  )
  await Promise.all((await replies.getAll(range)).map((reply) => replies.put({ ...reply, queue: to })))
  for (let cursor = await bodies.openCursor(range); cursor; cursor = await cursor.continue()) {
    const [, ...rest] = cursor.key
    await bodies.put(cursor.value, [to, ...rest] as typeof cursor.key)
  }
  for (let cursor = await renewals.openCursor(range); cursor; cursor = await cursor.continue()) {
    const [, url] = cursor.key
    if (!url) continue
    await renewals.put(cursor.value, [to, move({ url }).url])
    await cursor.delete()
  }
  await Promise.all([writes, bodies, replies].map((store) => store.delete(range)))
  return former.length > 0
}
