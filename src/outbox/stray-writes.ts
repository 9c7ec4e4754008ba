import type { Queue } from './storage/records.js'

/** The writes that this page has made after a sign-out. They lie, as failed, in the queue of the user who left. */
export interface StrayWrites {
  /** By id. The page shows them until someone is named. */
  queues: Map<string, Queue>
  /** The ids of those whose one attempt has not ended. */
  beingTried: Set<string>
}
