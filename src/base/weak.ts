// Some servers' runtimes have no weak references. There a target is held for good.

/** A reference that does not keep its target alive. */
export const weakly = <Target extends object>(target: Target): { deref(): Target | undefined } =>
  globalThis.WeakRef ? new WeakRef(target) : { deref: () => target }

let registry: FinalizationRegistry<() => void> | undefined

const run = (cleanUp: () => void): void => cleanUp()

/** Cleans up after a target has been collected. `cleanUp` must not refer to it, nor lie beside a closure that does. */
export function whenCollected(target: object, cleanUp: () => void): void {
  registry ??= globalThis.FinalizationRegistry && new FinalizationRegistry(run)
  registry?.register(target, cleanUp)
}
