import { isObject } from '../../base/data.js'

/** Whether a value is a `Blob` or a `File`, also one of another window or of a test environment. */
export const isBlob = (value: unknown): value is Blob =>
  isObject(value) && 'size' in value && typeof (value as Blob).arrayBuffer === 'function'

/** Whether a value is an `ArrayBuffer`, of any window, or a view of one such as a `Buffer`. */
export const isBytes = (value: unknown): value is BufferSource =>
  ArrayBuffer.isView(value) || Object(value)[Symbol.toStringTag] === 'ArrayBuffer'

/** A blob that this platform's `fetch` can send. It would send a test environment's as "[object Blob]". */
export function toOwnBlob(blob: Blob): Blob {
  // A browser takes the blobs of its other windows, though they are no instances of this one's.
  if (blob instanceof Blob || Symbol.toStringTag in blob) return blob
  const { name = 'blob', type, size } = blob as File
  return Object.defineProperties(new File([], name, { type }), {
    size: { value: size },
    stream: { value: () => (blob as Blob).stream() },
  })
}
