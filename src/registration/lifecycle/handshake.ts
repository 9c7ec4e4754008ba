import { deferred } from '../../base/async/deadline.js'
import { withoutQuery } from '../../base/http/urls.js'
import { withStorage } from '../../base/web-storage.js'
import type { Greeting } from '../../protocol/calls.js'
import { qualifiedName } from '../../protocol/events.js'
import { callWorker } from '../call-worker.js'

/** Tells our workers from strangers, which would pass metadata headers on to the origin. */
export interface Handshake {
  /** Asks a worker, once. A stranger never answers, so "no" takes a call's whole deadline. */
  isOurs(worker: ServiceWorker): Promise<boolean>
  /**
   * Whether a worker's script has answered, now or on an earlier visit. Without one: whether any has. It lets a page's
   * first requests use the worker without waiting for a handshake.
   */
  isKnown(worker?: ServiceWorker): boolean
  /** The worker that answered last, unless it has been replaced. */
  reached(): ServiceWorker | undefined
  /** Resolves when the first worker has answered. */
  contact: Promise<void>
  /** Takes no worker for ours from now on. */
  end(): void
}

/** `onContact` runs when a worker has answered, before requests are sent through one that was not known. */
export function createHandshake(
  name: string | undefined,
  onContact: (worker: ServiceWorker, greeting: Greeting | undefined) => Promise<unknown>,
): Handshake {
  const answers = new WeakMap<ServiceWorker, Promise<boolean>>()
  const key = `${qualifiedName(name)}:worker`
  /** The script of the last worker that proved to be ours. Without storage, each page load waits for the handshake. */
  let known = withStorage('localStorage', (storage) => storage.getItem(key))
  let reached: ServiceWorker | undefined
  let ended = false
  const [contact, noteContact] = deferred()

  // Another `config` is the same script.
  const isKnown = (worker?: ServiceWorker): boolean =>
    worker ? withoutQuery(worker.scriptURL) === known : !!known

  function remember(script: string | null): void {
    known = script
    withStorage('localStorage', (storage) =>
      script ? storage.setItem(key, script) : storage.removeItem(key),
    )
  }

  async function greet(worker: ServiceWorker): Promise<boolean> {
    const [reply] = await Promise.allSettled([callWorker(worker, 'hello', false)])
    if (ended || worker.state === 'redundant') return false
    if (reply.status === 'rejected') {
      if (isKnown(worker)) remember(null)
      return false
    }
    reached = worker
    noteContact()
    await onContact(worker, reply.value)
    if (!ended) remember(withoutQuery(worker.scriptURL))
    return !ended
  }

  return {
    isKnown,
    isOurs(worker) {
      const answer = answers.get(worker) ?? greet(worker)
      answers.set(worker, answer)
      return answer
    },
    reached: () => (ended || reached?.state === 'redundant' ? undefined : reached),
    contact,
    end() {
      ended = true
      remember(null)
    },
  }
}
