import { waitAtMost } from '../../base/async/deadline.js'
import { absoluteUrl, withoutQuery } from '../../base/http/urls.js'
import { callWorker } from '../call-worker.js'
import type { Handshake } from './handshake.js'
import { activeWorker } from './registration.js'

/** A stranger never answers, so one that is plainly not our script is not given long. */
const FOREIGN_WORKER_MS = 3000

/** How long after a worker's claim the page may take to learn of it. */
const CLAIM_MS = 3000

/** Gets a registration's worker to control this page, or rejects with what stands in the way. */
export async function takeControl(
  registration: ServiceWorkerRegistration,
  url: string,
  handshake: Handshake,
): Promise<void> {
  const active = await activeWorker(registration)
  const script = withoutQuery(active.scriptURL)
  const mayBeOurs = script === withoutQuery(absoluteUrl(url)) || handshake.isKnown(active)
  const greeting = handshake.isOurs(active)
  if (!(await (mayBeOurs ? greeting : waitAtMost(greeting, FOREIGN_WORKER_MS)))) {
    throw new Error(
      registration.waiting
        ? `Another service worker, ${script}, is active. Call applyUpdate() to replace it, or add workboxHandler to it and register that.`
        : `${script} does not answer. It must call installWorker or workboxHandler.`,
    )
  }
  if (!location.href.startsWith(registration.scope)) {
    throw new Error(
      `This page is outside the worker's scope, ${registration.scope}. Serve the script from a folder at or above the page.`,
    )
  }
  await claim(active)
}

/** After a hard reload the worker is active, but does not control the page. */
async function claim(worker: ServiceWorker): Promise<void> {
  const container = navigator.serviceWorker
  if (container.controller === worker) return
  const changed = new Promise((resolve) =>
    container.addEventListener('controllerchange', resolve, { once: true }),
  )
  await callWorker(worker, 'hello', true)
  await waitAtMost(changed, CLAIM_MS)
  const { controller } = container
  // With no controller at all, the claim is only slow.
  if (controller && controller !== worker) {
    throw new Error(
      `Another service worker, ${withoutQuery(controller.scriptURL)}, controls this page. Unregister it, or add workboxHandler to it.`,
    )
  }
}
