import { createClient } from 'stillfresh'
import type { Conditions } from '../model.js'
import { observable } from './observable.js'

const knobs = createClient('/conditions', { retry: false })
const otherTabs = new BroadcastChannel('demo-conditions')

/** How the demo's server is set to behave. `unreachable` when it is not running at all. */
export const conditions = observable<Conditions | 'unknown' | 'unreachable'>('unknown')

export const isApiCut = (value = conditions.get()): boolean =>
  typeof value === 'object' ? value.offline : value === 'unreachable'

function adopt(value: Conditions | 'unreachable'): void {
  const isBack = isApiCut() && !isApiCut(value)
  conditions.set(value)
  // The browser never saw the outage. Without this, lists would find out at their next scheduled try.
  if (isBack) dispatchEvent(new Event('online'))
}

/** Reads the conditions, and keeps them in step with other tabs and with a server that comes back. */
export function followConditions(): void {
  const read = (): Promise<void> =>
    knobs
      .get()
      .json<Conditions>()
      .then(adopt, () => adopt('unreachable'))
  otherTabs.onmessage = ({ data }) => adopt(data)
  setInterval(() => conditions.get() === 'unreachable' && read(), 2000)
  void read()
}

export async function changeConditions(changes: Partial<Conditions>): Promise<void> {
  try {
    const changed = await knobs.patch('', { json: changes }).json<Conditions>()
    adopt(changed)
    otherTabs.postMessage(changed)
  } catch {
    adopt('unreachable')
  }
}
