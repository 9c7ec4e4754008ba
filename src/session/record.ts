import { qualifiedName } from '../protocol/events.js'

/** What the sessions of all tabs know, also after a reload. */
export interface SessionRecord {
  /** The last answer. Missing if there has been none. */
  user?: string | null | undefined
  /** What has begun and not ended. */
  step?: 'signing-in' | 'ending'
  /** Differs with each change. */
  version?: number
}

/** Where the record is kept. */
export interface RecordStore {
  read(): SessionRecord
  write(record: Omit<SessionRecord, 'version'>): void
  /** Calls the listener when another tab has changed it. */
  listen(listener: () => void): void
}

/**
 * Keeps it in `localStorage`. A write there is done before the page can close, and its event reaches another tab after
 * any token that the app has stored there too.
 */
export function openRecordStore(cacheName: string): RecordStore {
  const item = `${qualifiedName(cacheName)}:session`
  /** Stands in while the browser refuses this page its storage. */
  let unsaved: SessionRecord | undefined

  return {
    read() {
      try {
        return unsaved ?? Object(JSON.parse(localStorage.getItem(item) ?? '{}'))
      } catch {
        return {}
      }
    },
    write(given) {
      const record = { ...given, version: Math.random() }
      try {
        localStorage.setItem(item, JSON.stringify(record))
        unsaved = undefined
      } catch {
        unsaved = record
      }
    },
    listen(listener) {
      addEventListener('storage', ({ key, storageArea }) => {
        // With no key, a tab has cleared it all.
        if ((key ?? item) !== item || storageArea !== localStorage) return
        unsaved = undefined
        listener()
      })
    },
  }
}
