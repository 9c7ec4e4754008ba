/** The bytes of a body, or a chunk of them. */
export type Bytes = Uint8Array<ArrayBuffer>

/** Joins chunks. A single one is returned as it is, unless it is a view of a larger buffer. */
export function concat(chunks: Bytes[]): Bytes {
  const length = chunks.reduce((sum, chunk) => sum + chunk.length, 0)
  if (chunks[0]?.length === length && chunks[0].buffer.byteLength === length) return chunks[0]
  const bytes = new Uint8Array(length)
  let offset = 0
  for (const chunk of chunks) {
    bytes.set(chunk, offset)
    offset += chunk.length
  }
  return bytes
}
