/** When a list or watcher asks again by itself. */
export interface RefreshOptions {
  /** When the tab is shown again, validate what is stale by then. Default: `false`. */
  refreshOnFocus?: boolean | undefined
  /** Ask the origin this often, while the tab is visible and the API answers. Default: never. */
  refreshEveryMs?: number | undefined
}

const isHidden = (): boolean => globalThis.document?.visibilityState === 'hidden'

/** Calls `ask` as the options say. Returns the function that stops. */
export function startRefreshTriggers(
  { refreshOnFocus, refreshEveryMs }: RefreshOptions,
  ask: (reason: 'focus' | 'poll') => void,
): () => void {
  let hasMissedPoll = false
  function poll(): void {
    hasMissedPoll = isHidden()
    if (!hasMissedPoll) ask('poll')
  }
  function onVisibilityChange(): void {
    if (hasMissedPoll) poll()
    else if (refreshOnFocus && !isHidden()) ask('focus')
  }

  const timer = refreshEveryMs && setInterval(poll, refreshEveryMs)
  globalThis.document?.addEventListener('visibilitychange', onVisibilityChange)
  return () => {
    clearInterval(timer)
    globalThis.document?.removeEventListener('visibilitychange', onVisibilityChange)
  }
}
