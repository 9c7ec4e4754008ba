import { withStorage } from '../base/web-storage.js'
import { qualifiedName } from '../protocol/events.js'

/** What the sessions of all tabs know, also after a reload. */
export interface SessionRecord {
  /** The last answer. Missing if there has been none. */
  user?: string | null | undefined
  /** `ended` is a sign-out that nothing has followed. The other two have begun and not ended. */
  step?: 'signing-in' | 'ending' | 'ended'
  /** Differs with each change. */
  version?: number
}

/** Whether credentials are changing, so that nobody's are to be trusted. */
export const isUnderWay = ({ step }: SessionRecord): boolean => !!step && step !== 'ended'

/** Where the record is kept. */
export interface RecordStore {
  read(): SessionRecord
  write(record: Omit<SessionRecord, 'version'>): void
  /** Calls the listener when another tab has changed it. */
  listen(listener: () => void): void
  /** Notes that a page goes by the last user with no answer, unless one has been doing so already. */
  beginDoubt(): void
  /** Ends that, and gives the Unix time at which it began. */
  endDoubt(): number | undefined
}

/**
 * Keeps it in `localStorage`. A write there is done before the page can close, and its event reaches another tab after
 * any token that the app has stored there too.
 */
export function openRecordStore(cacheName: string): RecordStore {
  const item = `${qualifiedName(cacheName)}:session`
  const doubtItem = `${item}:doubt`
  let last: SessionRecord = {}
  let isSaved = true

  function save(record: SessionRecord): void {
    last = record
    isSaved = !!withStorage('localStorage', (storage) => {
      storage.setItem(item, JSON.stringify(record))
      return true
    })
  }

  function read(): SessionRecord {
    const stored = isSaved && withStorage('localStorage', (storage) => JSON.parse(`${storage.getItem(item)}`))
    if (stored) last = stored
    // Apps clear their storage as they sign out, and that must not end the sign-out.
    else if (isUnderWay(last)) save(last)
    return last
  }

  return {
    read,
    write: (record) => save({ ...record, version: Math.random() }),
    listen(listener) {
      addEventListener('pagehide', read)
      addEventListener('storage', ({ key, storageArea }) => {
        // With no key, a tab has cleared it all.
        if ((key ?? item) !== item || storageArea !== localStorage) return
        isSaved = true
        listener()
      })
    },
    beginDoubt: () =>
      withStorage('localStorage', (storage) =>
        storage.setItem(doubtItem, storage.getItem(doubtItem) ?? `${Date.now()}`),
      ),
    endDoubt: () =>
      withStorage('localStorage', (storage) => {
        const since = Number(storage.getItem(doubtItem))
        storage.removeItem(doubtItem)
        return since || undefined
      }),
  }
}
