import { createClient } from '../../../src/index.js'
import { createOutbox, type Outbox } from '../../../src/outbox/index.js'

let outbox: Outbox | undefined
let shown = 0
/** How many more writes get through. The transport is instant, so that the time is all the outbox's. */
let allowed = 0

function opened(): Outbox {
  if (outbox) return outbox
  const fetch = async (): Promise<Response> => {
    if (!allowed) throw new TypeError('Offline')
    return Response.json({ id: allowed-- }, { status: 201 })
  }
  outbox = createOutbox(createClient('/api', { fetch }))
  // As an app's list of unsent writes would.
  outbox.subscribe(({ writes }) => {
    shown = writes.length
  })
  return outbox
}

async function timePerWrite(count: number, leaves: number, work: () => Promise<unknown>): Promise<number> {
  const start = performance.now()
  await work()
  const elapsed = performance.now() - start
  if (shown !== leaves) throw new Error(`The outbox holds ${shown} writes, not ${leaves}`)
  return elapsed / count
}

/** Each gives milliseconds per write, and checks how many it leaves waiting. */
export const OUTBOX_TASKS = {
  queueWrites: (count: number, leaves: number): Promise<number> =>
    timePerWrite(count, leaves, async () => {
      for (let index = 0; index < count; index++)
        await opened().post('notes', { json: { index, text: 'A note. '.repeat(25) } })
    }),

  sendWrites(count: number, leaves: number): Promise<number> {
    allowed = count
    return timePerWrite(count, leaves, () => opened().flush())
  },
}
