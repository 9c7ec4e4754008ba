export { createOutbox } from './create-outbox.js'
export { OutboxError, type OutboxErrorReason } from './errors.js'
export type {
  EditOptions,
  Outbox,
  OutboxOptions,
  OutboxSnapshot,
  OutboxWrite,
  QueuedWrite,
  WriteChanges,
  WriteOptions,
  WriteOutcome,
  WriteState,
} from './outbox.js'
