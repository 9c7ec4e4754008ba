import { waitAtMost } from '../../base/async/deadline.js'
import { withoutQuery } from '../../base/http/urls.js'

/** Text or a `TrustedScriptURL`, which must reach the browser as the object that it is. */
export type ScriptUrl = { toString(): string }

/** A worker that calls `skipWaiting` is `installed` for a moment too. */
const WAITING_GRACE_MS = 1000

/** The browser's service workers, where there are any. */
export function serviceWorkers(): ServiceWorkerContainer | undefined {
  try {
    return globalThis.navigator?.serviceWorker
  } catch {
    // A sandboxed frame throws.
    return undefined
  }
}

/** Only the browser's words tell these apart: the same two error names serve for all. */
function remedyFor(cause: unknown): string {
  if (/script evaluation/.test(`${cause}`)) {
    return "It throws as it starts, perhaps over an option of installWorker. The worker's console says why."
  }
  if (/TrustedScriptURL|Trusted Type|Sink type/i.test(`${cause}`)) {
    return "The page requires Trusted Types. Pass registerWorker your policy's createScriptURL of this URL."
  }
  if (/max scope|origin of the provided/.test(`${cause}`)) {
    return "Serve the script from the page's origin, in a folder at or above the scope."
  }
  return 'Check that the server has it, and answers with JavaScript, not index.html. The Vite plugin serves it; without one, copy stillfresh/sw.js into public/.'
}

/** Registers a script, with an error that says what to do. */
export async function register(
  container: ServiceWorkerContainer,
  url: ScriptUrl,
  options: RegistrationOptions,
): Promise<ServiceWorkerRegistration> {
  return container.register(url as string, options).catch((cause: unknown) => {
    throw new Error(`${withoutQuery(`${url}`)} could not be registered (${cause}). ${remedyFor(cause)}`, {
      cause,
    })
  })
}

/** Resolves when a worker is in one of the given states. */
export function reaches(worker: ServiceWorker, ...states: ServiceWorkerState[]): Promise<void> {
  return new Promise((resolve) => {
    const check = (): void => void (states.includes(worker.state) && resolve())
    worker.addEventListener('statechange', check)
    check()
  })
}

/** The registration's active worker, once the one being installed has got as far as it will by itself. */
export async function activeWorker(registration: ServiceWorkerRegistration): Promise<ServiceWorker> {
  const newest = registration.installing ?? registration.waiting
  const hasPredecessor = !!registration.active
  if (newest) {
    await reaches(newest, 'installed', 'activating', 'activated', 'redundant')
    const activated = reaches(newest, 'activating', 'activated', 'redundant')
    await (hasPredecessor ? waitAtMost(activated, WAITING_GRACE_MS) : activated)
  }
  // Firefox and Safari update the registration a moment after the worker's state.
  const active = newest?.state.startsWith('activ') ? newest : registration.active
  if (!active)
    throw new Error(
      'The worker failed to install. Its console says why; often a file of the shell is missing.',
    )
  await reaches(active, 'activated', 'redundant')
  return active
}
