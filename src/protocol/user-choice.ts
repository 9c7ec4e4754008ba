/** What a session can add to a choice. With none of it, a choice of nobody is a plain sign-out. */
export interface ChoiceDetails {
  /** From this Unix time on, pages went by the last user with no answer. If this is another, what they stored may be too. */
  doubtedSince?: number | undefined
  /** The last user's entries stay on disk, out of sight. */
  keepsData?: boolean | undefined
  /** Credentials are changing, so until the next choice nothing is served or stored, not even as nobody's. */
  suspends?: boolean | undefined
}

/** A page's word on who the user is. */
export interface UserChoice extends ChoiceDetails {
  /** `null` is nobody. */
  user: string | null
  /** Its `preciseNow`. What the page asked for before then is not this user's. */
  at: number
}

/** Whether a choice deletes the last user's entries. */
export const isSignOut = ({ user, keepsData }: UserChoice): boolean => user === null && !keepsData
