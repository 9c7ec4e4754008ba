import { openDB } from 'idb'
import { createClient, createList, paginate } from '../../../src/index.js'
import { createOutbox, type Outbox } from '../../../src/outbox/index.js'

let outbox: Outbox | undefined
let shown = 0
/** How many more writes get through. The transport is instant, so that the time is all the outbox's. */
let allowed = 0
let version = 0
let showsList = false

function opened(): Outbox {
  if (outbox) return outbox
  const fetch = async ({ method, headers }: Request): Promise<Response> => {
    if (method === 'GET') return Response.json(Array.from({ length: 30 }, (_, id) => ({ id, version })))
    if (!allowed) throw new TypeError('Offline')
    if (headers.has('if-match') && headers.get('if-match') !== `"${version}"`)
      return new Response(null, { status: 412 })
    return Response.json({ id: allowed-- }, { status: 201, headers: { etag: `"${++version}"` } })
  }
  const api = createClient('/api', { fetch })
  outbox = createOutbox(api)
  if (showsList) createList(paginate(api, 'notes'), { outbox }).subscribe(() => {})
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

const TEXT = 'A note. '.repeat(25)
const PHOTO_BYTES = 5_000_000
let photos: File[] = []

const edit = (index: number, merge: boolean): Promise<unknown> =>
  opened().put('notes/1', { json: { index, text: TEXT }, headers: { 'if-match': '"0"' }, merge })

/** What an app would do by hand: read each photo, and put its bytes in IndexedDB. */
async function storeBytes(): Promise<void> {
  const database = await openDB('photos', 1, { upgrade: (made) => void made.createObjectStore('photos') })
  await Promise.all(
    photos.map(async (photo) => database.put('photos', await photo.arrayBuffer(), photo.name)),
  )
  database.close()
}

/** Those with `leaves` give milliseconds per write, and check how many they leave waiting. */
export const OUTBOX_TASKS = {
  queueWrites: (count: number, leaves: number): Promise<number> =>
    timePerWrite(count, leaves, async () => {
      for (let index = 0; index < count; index++)
        await opened().post('notes', { json: { index, text: TEXT } })
    }),

  sendWrites(count: number, leaves: number): Promise<number> {
    allowed = count
    return timePerWrite(count, leaves, () => opened().flush())
  },

  /** With a list open that shows them. */
  queueEdits: (count: number, leaves: number): Promise<number> =>
    timePerWrite(count, leaves, async () => {
      showsList = true
      for (let index = 0; index < count; index++) await edit(index, false)
    }),

  /** Edits one note offline, and gives the time that the edits then take to arrive, in at most so many requests. */
  async autosave(count: number, merge: boolean, maxRequests: number): Promise<number> {
    allowed = 0
    for (let index = 0; index < count; index++) await edit(index, merge)
    allowed = maxRequests
    return timePerWrite(1, 0, () => opened().flush())
  },

  /** Files on disk, as those from a file input are. */
  async makePhotos(count: number): Promise<void> {
    const folder = await navigator.storage.getDirectory()
    const bytes = new Uint32Array(PHOTO_BYTES / 4).map(() => Math.random() * 2 ** 32)
    photos = []
    for (let index = 0; index < count; index++) {
      const handle = await folder.getFileHandle(`${index}.jpg`, { create: true })
      await new Blob([bytes]).stream().pipeTo(await handle.createWritable())
      photos.push(await handle.getFile())
    }
  },

  /** Queues all photos and then a note. Gives the time until the note is stored, or until the photos are. */
  async queuePhotos(until: 'note' | 'photos'): Promise<number> {
    const start = performance.now()
    const stored = Promise.all(photos.map((body) => opened().post('photos', { body })))
    await opened().post('notes', { json: TEXT })
    const note = performance.now() - start
    await stored
    const times = { note, photos: performance.now() - start }
    for (const { id } of opened().getSnapshot().writes) await opened().discard(id)
    return times[until]
  },

  storeBytes,
}
