/** A set of entries: those with a tag between `from` and `to` that meet every other field. */
export interface EntryFilter {
  from: string
  to: string
  id?: string
  url?: string
  /** How the URL starts. */
  prefix?: string
  /** Whose they are. `null` is no user. */
  users?: (string | null)[] | undefined
  /** The earliest `storedAt`. */
  storedSince?: number | undefined
  /** Whether they are removed, or only marked stale. */
  remove?: boolean
}
