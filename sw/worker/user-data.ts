/** `isFirstUser`: nobody was named until now, so nobody is leaving. */
type Erase = (isFirstUser?: boolean) => Promise<unknown>

const erasers: Erase[] = []

/** Has the worker erase something of its own at a sign-out or a change of user, beside the cache's entries. */
export function onUserChange(erase: Erase): void {
  erasers.push(erase)
}

/** Runs all that `onUserChange` was given. */
export const eraseUserData: Erase = (isFirstUser) => Promise.all(erasers.map((erase) => erase(isFirstUser)))
