import { waitAtMost, withDeadline } from '../protocol/deadline.js'
import { call } from './call.js'
import { knownWorker, setKnownWorker } from './known-worker.js'
import {
  activeWorker,
  reaches,
  register,
  removeTraces,
  serviceWorkers,
  watchForUpdates,
} from './registration.js'

/** How registering ended. */
export type WorkerStatus = 'controlling' | 'unsupported' | 'failed'

/** What the rest of the link does when the worker's standing changes. */
export interface LifecycleHooks {
  /** A worker of ours was reached. It may not control the page yet. */
  onContact(worker: ServiceWorker): Promise<unknown>
  onControl(worker: ServiceWorker): Promise<unknown>
  onUpdate(): void
}

/** Where a page stands with its worker. */
export interface Lifecycle {
  ready: Promise<WorkerStatus>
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
  hasUpdate(): boolean
  applyUpdate(): Promise<void>
  unregister(): Promise<void>
}

const READY_DEADLINE_MS = 20_000
const CLAIM_MS = 3000

/** Registers the worker, and follows it from then on. */
export function followWorker(url: string, options: RegistrationOptions, hooks: LifecycleHooks): Lifecycle {
  const container = serviceWorkers()
  const greetings = new WeakMap<ServiceWorker, Promise<boolean>>()
  let registration: ServiceWorkerRegistration | undefined
  let reached: ServiceWorker | undefined
  let trusted = knownWorker()
  let onControl = (): void => {}
  const controlled = new Promise<void>((resolve) => {
    onControl = resolve
  })

  function isOurs(worker: ServiceWorker): Promise<boolean> {
    const greeting = greetings.get(worker) ?? greet(worker)
    greetings.set(worker, greeting)
    return greeting
  }

  async function greet(worker: ServiceWorker): Promise<boolean> {
    const answered = await call(worker, 'hello', false).then(
      () => true,
      () => false,
    )
    if (lifecycle.retired || worker.state === 'redundant') return false
    if (answered || trusted === worker.scriptURL) {
      trusted = answered ? worker.scriptURL : null
      setKnownWorker(trusted)
    }
    if (!answered) return false
    reached = worker
    await waitAtMost(hooks.onContact(worker), CLAIM_MS)
    return true
  }

  async function meetController(): Promise<void> {
    const controller = container?.controller
    if (!controller || !(await isOurs(controller))) return
    await waitAtMost(hooks.onControl(controller), CLAIM_MS)
    lifecycle.error = undefined
    onControl()
  }

  async function takeControl(workers: ServiceWorkerContainer): Promise<void> {
    registration = await register(workers, url, options)
    watchForUpdates(registration, hooks.onUpdate)
    const active = await activeWorker(registration)
    const isAnotherScript =
      active.scriptURL !== new URL(url, document.baseURI).href && active.scriptURL !== trusted
    // A stranger never answers, so one that is plainly not our script gets less time.
    const greeting = isOurs(active)
    if (!(await (isAnotherScript ? waitAtMost(greeting, CLAIM_MS) : greeting))) {
      throw new Error(
        registration.waiting
          ? `Another service worker, ${active.scriptURL}, is active. Call applyUpdate() to replace it, or add workboxHandler to it and register that.`
          : `${active.scriptURL} does not answer. It must call installWorker or workboxHandler.`,
      )
    }
    if (!location.href.startsWith(registration.scope)) {
      throw new Error(
        `This page is outside the worker's scope, ${registration.scope}. Serve the script from a folder at or above the page.`,
      )
    }
    // After a hard reload the worker is active, but does not control the page.
    if (workers.controller !== active) await call(active, 'hello', true)
    await waitAtMost(controlled, CLAIM_MS)
    if (workers.controller !== active) {
      throw new Error(
        `Another service worker, ${workers.controller?.scriptURL}, controls this page. Unregister it, or add workboxHandler to it.`,
      )
    }
    await controlled
  }

  async function start(): Promise<WorkerStatus> {
    if (!container) return 'unsupported'
    container.addEventListener('controllerchange', meetController)
    meetController()
    const attempt = takeControl(container).catch(async (error: Error) => {
      // Offline a new script cannot be fetched, but the worker of the last visit serves on.
      if (lifecycle.controller() && (await isOurs(container.controller as ServiceWorker))) return controlled
      lifecycle.expected = false
      throw error
    })
    try {
      const slow = `The worker did not take control in ${READY_DEADLINE_MS / 1000} s. Check that ${url} loads; it is used as soon as it does.`
      await withDeadline(Promise.race([controlled, attempt]), READY_DEADLINE_MS, slow)
      return 'controlling'
    } catch (error) {
      lifecycle.error = error as Error
      console.warn(`stillfresh: ${lifecycle.error.message}`)
      return 'failed'
    }
  }

  const lifecycle: Lifecycle = {
    ready: Promise.resolve().then(start),
    error: container
      ? undefined
      : new Error(
          'There are no service workers here; they need HTTPS or localhost. Requests go to the network. To cache in the page, use createCache.',
        ),
    expected: !!container,
    retired: false,
    controller: () => (container?.controller?.scriptURL === trusted ? container.controller : undefined),
    worker: () => lifecycle.controller() ?? (reached?.state === 'redundant' ? undefined : reached),
    mayExist: () => !!(container?.controller || (container && trusted)),
    hasUpdate: () => !!(registration?.waiting && registration.active),
    async applyUpdate() {
      const waiting = registration?.waiting
      if (!waiting) return
      await call(waiting, 'skipWaiting')
      const busy =
        'stillfresh: the old worker is still answering a request. The update takes over when that ends.'
      await withDeadline(reaches(waiting, 'activated', 'redundant'), READY_DEADLINE_MS, busy)
      await meetController()
    },
    async unregister() {
      await lifecycle.ready
      const worker = lifecycle.worker()
      Object.assign(lifecycle, { retired: true, expected: false })
      trusted = null
      reached = undefined
      setKnownWorker(null)
      if (worker) await call(worker, 'retire')
      if (container) await removeTraces(registration ?? (worker && (await container.getRegistration())))
    },
  }
  return lifecycle
}
