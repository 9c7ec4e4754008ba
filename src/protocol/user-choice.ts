/** A page's word on who the user is. */
export interface UserChoice {
  /** `null` is nobody. */
  user: string | null
  /** Its `preciseNow`. What the page asked for before then is not this user's. */
  at: number
}
