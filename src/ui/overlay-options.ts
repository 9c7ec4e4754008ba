import type { Rule } from '../base/check-options.js'
import { CREATE_OVERLAY, type Outbox, type OutboxWrite } from '../outbox/outbox.js'
import type { CreateOverlay } from '../outbox/show/overlay.js'

/** How ordinary REST writes show in a list. */
export interface RestWrites<Row> {
  /** The field that holds a row's id, which is the last segment of its URL. Default: `'id'`. */
  idField?: string | undefined
  /** Where a new row goes. Default: `'start'`. */
  addAt?: 'start' | 'end' | undefined
  /** The list's filter, for rows that a write has added or changed. A list with params gets new rows only with it. */
  where?(row: Row): boolean
}

/** The options by which a list or a watcher shows writes that have not gone through yet. */
export interface OverlayOptions<Value> {
  /** With no `apply`, a `POST` to the path adds a row, and a `PATCH`, `PUT` or `DELETE` of its URL changes it. */
  outbox?: Outbox | undefined
  /**
   * Adjusts how such writes show. For any other API it is a function that lays one write over the items or the data,
   * without changing them, and returns them as they are for a write that does not belong there.
   *
   * @example
   * ```ts
   * import { createList, paginate } from 'stillfresh'
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * const open = createList(paginate<{ state: string }>(api, 'issues', { params: { state: 'open' } }), {
   *   outbox: createOutbox(api),
   *   apply: { where: (issue) => issue.state !== 'closed' },
   * })
   * ```
   */
  // A method's type, so that the options for a narrower value still fit those for a wider one.
  apply?:
    | { apply(value: Value, write: OutboxWrite): Value }['apply']
    | RestWrites<Value extends readonly (infer Row)[] ? Row : Value>
    | undefined
}

/** What makes the overlays of an outbox. Any other value has none. */
export const overlayMakerOf = (outbox: unknown): CreateOverlay | undefined =>
  Object(outbox).subscribe?.[CREATE_OVERLAY]

/** The rules for `OverlayOptions`. The overlay checks the fields of `apply`. */
export const overlayRules = (
  options: { outbox?: unknown } | null,
): Record<keyof OverlayOptions<unknown>, Rule> => ({
  outbox: [(value) => !!overlayMakerOf(value), 'what createOutbox returns'],
  apply: [
    (value) => Object(value) === value && !!options?.outbox,
    'a function or an object, beside "outbox"',
  ],
})
