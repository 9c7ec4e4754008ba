const STORAGE_KEY = 'stillfresh:worker'

/**
 * The script of the last worker that proved to be ours. It lets a page's first requests use the worker
 * without waiting for a handshake.
 */
export function knownWorker(): string | null {
  try {
    // Node warns of any use of its `localStorage`.
    return 'document' in globalThis ? localStorage.getItem(STORAGE_KEY) : null
  } catch {
    return null
  }
}

/** Sets or forgets the known worker. */
export function setKnownWorker(scriptUrl: string | null): void {
  try {
    if (scriptUrl) localStorage.setItem(STORAGE_KEY, scriptUrl)
    else localStorage.removeItem(STORAGE_KEY)
  } catch {
    // Without storage, each page load waits for the handshake before it sends metadata.
  }
}
