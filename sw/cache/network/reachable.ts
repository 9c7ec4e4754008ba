import type { Route } from '../engine.js'

/** Whether anything answers at a URL. It sends no header and no cookie, so it needs no preflight and signs nothing. */
export async function isReachable(
  { settings: { fetch } }: Route,
  url: string,
  signal?: AbortSignal,
): Promise<boolean> {
  const init: RequestInit = {
    method: 'HEAD',
    mode: 'no-cors',
    credentials: 'omit',
    cache: 'no-store',
    signal,
  }
  try {
    return (await fetch(new Request(url, init))).type !== 'error'
  } catch {
    return false
  }
}
