import { deferred, waitAtMost, withDeadline } from '../../base/async/deadline.js'
import { withoutQuery } from '../../base/http/urls.js'
import type { Greeting } from '../../protocol/calls.js'
import { createHandshake } from './handshake.js'
import { register, type ScriptUrl, serviceWorkers } from './registration.js'
import { takeControl } from './take-control.js'

/** How registering ended. */
export type WorkerStatus = 'controlling' | 'unsupported' | 'failed'

/** What the rest of the link does when the worker's standing changes. */
export interface LifecycleHooks {
  /** A worker of ours has answered. It may not control the page yet. */
  onContact(worker: ServiceWorker, greeting: Greeting | undefined): Promise<unknown>
  onControl(worker: ServiceWorker): Promise<unknown>
  /** No worker of ours is expected any more. */
  onGiveUp(): void
}

/** Where a page stands with its worker. */
export interface Lifecycle {
  /** The `name` of the worker's cache. */
  name: string | undefined
  ready: Promise<WorkerStatus>
  registration: Promise<ServiceWorkerRegistration | undefined>
  error: Error | undefined
  /** A worker of ours may yet take control, so requests are worth keeping for it. */
  expected: boolean
  /** The worker was unregistered, though it controls the page until the next load. */
  retired: boolean
  /** The page's controller, if it is ours. */
  controller(): ServiceWorker | undefined
  /** A worker of ours to call, in control or not. */
  worker(): ServiceWorker | undefined
  /** Whether a worker from an earlier visit may be about to answer. */
  mayExist(): boolean
  /** `worker()`, once such a worker has had its chance to. It does not wait for a first installation. */
  existingWorker(): Promise<ServiceWorker | undefined>
  /** Resolves when a controller of ours has heard of what the page did without it. */
  meetController(): Promise<void>
  /** Stops using the worker, for good. */
  retire(): void
}

const READY_DEADLINE_MS = 20_000

/** A slow storage may hold up a hook, but not `ready`. */
const HOOK_PATIENCE_MS = 3000

const UNSUPPORTED =
  'There are no service workers here; they need HTTPS or localhost. Requests go to the network. To cache in the page, use createCache.'

/** Registers the worker, and follows it from then on. */
export function followWorker(
  script: ScriptUrl,
  { name, ...options }: RegistrationOptions & { name: string | undefined },
  hooks: LifecycleHooks,
): Lifecycle {
  const container = serviceWorkers()
  const url = `${script}`
  const registered = container && register(container, script, options)
  const handshake = createHandshake(name, (worker, greeting) =>
    waitAtMost(hooks.onContact(worker, greeting), HOOK_PATIENCE_MS),
  )
  const [controlled, noteControl] = deferred()

  async function meetController(): Promise<void> {
    const controller = container?.controller
    if (!controller || !(await handshake.isOurs(controller))) return
    await waitAtMost(hooks.onControl(controller), HOOK_PATIENCE_MS)
    lifecycle.error = undefined
    lifecycle.expected = !lifecycle.retired
    noteControl()
  }

  function giveUp(): void {
    lifecycle.expected = false
    hooks.onGiveUp()
  }

  /** Where the script cannot be fetched, as offline, the worker of the last visit serves on. */
  async function fallBack(error: unknown): Promise<void> {
    const controller = container?.controller
    const isOurs = controller && waitAtMost(handshake.isOurs(controller), HOOK_PATIENCE_MS)
    if ((await isOurs) || lifecycle.controller()) return
    giveUp()
    throw error
  }

  async function start(): Promise<WorkerStatus> {
    if (!container || !registered) return 'unsupported'
    container.addEventListener('controllerchange', meetController)
    meetController()
    const attempt = registered
      .then((registration) => takeControl(registration, url, handshake))
      .catch(fallBack)
      .then(() => controlled)
    try {
      const slow = `The worker did not take control in ${READY_DEADLINE_MS / 1000} s. Check that ${withoutQuery(url)} loads; it is used as soon as it does.`
      await withDeadline(Promise.race([controlled, attempt]), READY_DEADLINE_MS, slow)
      return 'controlling'
    } catch (error) {
      lifecycle.error = error as Error
      console.warn(`stillfresh: ${lifecycle.error.message}`)
      return 'failed'
    }
  }

  const lifecycle: Lifecycle = {
    name,
    ready: start(),
    registration: Promise.resolve(registered).catch(() => undefined),
    error: container ? undefined : new Error(UNSUPPORTED),
    expected: !!container,
    retired: false,
    meetController,
    controller() {
      const controller = container?.controller
      return controller && handshake.isKnown(controller) ? controller : undefined
    },
    worker: () => lifecycle.controller() ?? handshake.reached(),
    mayExist: () => !!container && (!!container.controller || handshake.isKnown()),
    async existingWorker() {
      if (!lifecycle.worker() && lifecycle.mayExist())
        await Promise.race([handshake.contact, lifecycle.ready])
      return lifecycle.worker()
    },
    retire() {
      lifecycle.retired = true
      handshake.end()
      giveUp()
    },
  }
  return lifecycle
}
