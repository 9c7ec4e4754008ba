import { withDeadline } from '../base/async/deadline.js'
import { CALL_DEADLINE_MS } from '../protocol/calls.js'
import { qualifiedName } from '../protocol/events.js'
import { shellCacheName } from '../protocol/shell-file.js'
import { callWorker } from './call-worker.js'
import type { Lifecycle } from './lifecycle/lifecycle.js'
import { serviceWorkers } from './lifecycle/registration.js'

/** Deletes the default database from the page, for when there is no worker to ask. Rejects if it may remain. */
export async function eraseDatabase(name: string | undefined): Promise<void> {
  // No worker can have stored anything here.
  if (!serviceWorkers()) return
  const problem = "stillfresh: stored responses may still be on disk. Try again, or clear the site's data."
  const deleted = new Promise((resolve, reject) => {
    const request = indexedDB.deleteDatabase(qualifiedName(name))
    request.onsuccess = resolve
    request.onerror = () => reject(new Error(problem, { cause: request.error }))
  })
  await withDeadline(deleted, CALL_DEADLINE_MS, problem)
}

/** Removes the worker, the default database and the shell. */
export async function unregister(lifecycle: Lifecycle): Promise<void> {
  if ((await lifecycle.ready) === 'unsupported') return
  const worker = lifecycle.worker()
  lifecycle.retire()
  // A worker that does not answer has all the more reason to go.
  if (worker) await callWorker(worker, 'retire').catch(() => {})
  // Offline, registering can fail under a worker of ours. With no such worker, what is there is a stranger's.
  const registration =
    (await lifecycle.registration) ?? (worker && (await navigator.serviceWorker.getRegistration()))
  await registration?.unregister()
  // Only this scope's shell: another app of the origin may have one too.
  const shell = registration && caches.delete(shellCacheName(registration.scope))
  await Promise.all([shell, eraseDatabase(lifecycle.name)])
}
