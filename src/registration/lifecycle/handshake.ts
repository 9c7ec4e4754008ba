import { withStorage } from '../../base/web-storage.js'
import type { Greeting } from '../../protocol/calls.js'
import { qualifiedName } from '../../protocol/events.js'
import { callWorker } from '../call-worker.js'
import { withoutQuery } from './registration.js'

/** Tells our workers from strangers, which would pass metadata headers on to the origin. */
export interface Handshake {
  /** Asks a worker, once. A stranger never answers, so "no" takes a call's whole deadline. */
  isOurs(worker: ServiceWorker): Promise<boolean>
  /** Whether a worker's script has answered, now or on an earlier visit. Without one: whether any has. */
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
  let known = knownWorker(name)
  let reached: ServiceWorker | undefined
  let ended = false
  let noteContact = (): void => {}

  // Another `config` is the same script.
  const isKnown = (worker?: ServiceWorker): boolean =>
    worker ? withoutQuery(worker.scriptURL) === known : !!known

  function remember(script: string | null): void {
    known = script
    setKnownWorker(name, script)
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
    contact: new Promise((resolve) => {
      noteContact = resolve
    }),
    end() {
      ended = true
      remember(null)
    },
  }
}

const storageKey = (name: string | undefined): string => `${qualifiedName(name)}:worker`

/**
 * The script of the last worker that proved to be ours. It lets a page's first requests use the worker
 * without waiting for a handshake.
 */
const knownWorker = (name: string | undefined): string | null | undefined =>
  withStorage('localStorage', (storage) => storage.getItem(storageKey(name)))

/** Sets or forgets the known worker. Without storage, each page load waits for the handshake before it sends metadata. */
function setKnownWorker(name: string | undefined, scriptUrl: string | null): void {
  const key = storageKey(name)
  withStorage('localStorage', (storage) =>
    scriptUrl ? storage.setItem(key, scriptUrl) : storage.removeItem(key),
  )
}
