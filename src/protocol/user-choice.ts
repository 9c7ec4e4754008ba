/** What a choice of nobody can do besides. With neither, it is a plain sign-out. */
export interface Absence {
  /** The last user's entries stay on disk, out of sight. */
  keepsData?: boolean | undefined
  /** Credentials are changing, so until the next choice nothing is served or stored, not even as nobody's. */
  suspends?: boolean | undefined
}

/** A page's word on who the user is. */
export interface UserChoice extends Absence {
  /** `null` is nobody. */
  user: string | null
  /** Its `preciseNow`. What the page asked for before then is not this user's. */
  at: number
}

/** Whether a choice deletes the last user's entries. */
export const isSignOut = ({ user, keepsData }: UserChoice): boolean => user === null && !keepsData
