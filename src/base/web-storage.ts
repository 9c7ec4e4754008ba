/** Runs `use` on the page's `localStorage` or `sessionStorage`. Gives `undefined` where there is none, or it is refused. */
export function withStorage<Result>(
  name: 'localStorage' | 'sessionStorage',
  use: (storage: Storage) => Result,
): Result | undefined {
  try {
    // Node warns of any use of its own.
    return 'document' in globalThis ? use(globalThis[name]) : undefined
  } catch {
    return undefined
  }
}
