import { FUNCTION, type Rule } from '../base/check-options.js'
import { CREATE_OVERLAY, type Outbox, type OutboxWrite } from '../outbox/outbox.js'
import type { CreateOverlay } from '../outbox/show/overlay.js'

/** The options by which a list or a watcher shows writes that have not gone through yet. */
export interface OverlayOptions<Value> {
  outbox?: Outbox | undefined
  /**
   * Lays one write over the items or the data, without changing them. Return them as they are for a write that
   * does not belong there.
   *
   * @example
   * ```ts
   * import { watch } from 'stillfresh'
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * const me = watch<{ name: string }>(api, 'me', {
   *   outbox: createOutbox(api),
   *   apply: (me, { url, json }) => (url.endsWith('/me') ? { ...me, ...(json as object) } : me),
   * })
   * ```
   */
  apply?(value: Value, write: OutboxWrite): Value
}

/** What makes the overlays of an outbox. Any other value has none. */
export const overlayMakerOf = (outbox: unknown): CreateOverlay | undefined =>
  Object(outbox).subscribe?.[CREATE_OVERLAY]

/** The rules for `OverlayOptions`, which come as a pair. */
export const overlayRules = (
  options: OverlayOptions<unknown> | null,
): Record<keyof OverlayOptions<unknown>, Rule> => ({
  outbox: [
    () => !!overlayMakerOf(options?.outbox) && !!options?.apply,
    'what createOutbox returns, beside "apply"',
  ],
  apply: [(value) => FUNCTION[0](value) && !!options?.outbox, 'a function, beside "outbox"'],
})
