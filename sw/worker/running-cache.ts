/** Where this worker's cache and its shell meet. The cache's options may be in the app's own worker file. */
interface RunningCache {
  name: string
  findRoute(url: string): object | undefined
  /** The cache's `Outages.hangingOrigins`, once it has started. */
  hangingOrigins?: Set<string>
  /** A page has called `unregister()`, and deletes the shell. */
  isRetired?: boolean
  /** Sends a request that matches no route, once its metadata is off. The shell answers for its own files. */
  fetchOffRoute(request: Request): Promise<Response>
  /** The shell's part in a sign-out or a change of user. `isFirstUser`: nobody is leaving. */
  eraseUserData(isFirstUser?: boolean): Promise<unknown>
}

export const runningCache: RunningCache = {
  name: '',
  findRoute: () => undefined,
  fetchOffRoute: (request) => fetch(request),
  eraseUserData: async () => {},
}
