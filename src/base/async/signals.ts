import { weakly, whenCollected } from '../weak.js'

/** A signal that fires with the first of these. */
export function anySignal(...signals: AbortSignal[]): AbortSignal {
  // Optional API: listeners do the same, but stay on a signal for as long as it lives.
  if (AbortSignal.any) return AbortSignal.any(signals)
  const controller = new AbortController()
  for (const signal of signals) {
    const abort = (): void => controller.abort(signal.reason)
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort, { signal: controller.signal })
  }
  return controller.signal
}

const listeners = /* @__PURE__ */ new WeakMap<Request, () => void>()

/**
 * Sets the one listener for a request's abort, for as long as something else holds the request. Chromium keeps a
 * listener on such a signal, and all that it refers to, until its source can no longer fire, which may be never.
 */
export function onAbortOf(request: Request, listener: () => void): void {
  listeners.set(request, listener)
  // The two closures below may name only weak references.
  const weakListener = weakly(listener)
  const forward = (): void => weakListener.deref()?.()
  request.signal.addEventListener('abort', forward)
  // Weak too, since the reason of an abort may name the request.
  const weakSignal = weakly(request.signal)
  whenCollected(request, () => weakSignal.deref()?.removeEventListener('abort', forward))
}
