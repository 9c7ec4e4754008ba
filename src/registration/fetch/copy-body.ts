import { isBounded } from '../../base/cloning.js'
import { mediaType } from '../../base/media-types.js'

/** A copy of an endless body would keep its connection open after the page has let go of it. */
const COPY_MS = 30_000

/** Reads a copy of a body. It gives `undefined` for one that is endless, cut off or more than there is room for. */
export type CopyBody = (response: Response) => Promise<Blob | undefined>

/** Makes a `CopyBody` whose copies come to `maxBytes` at most, all together. */
export function createBodyCopier(maxBytes: number): CopyBody {
  let total = 0

  return async (response) => {
    if (mediaType(response) === 'text/event-stream') return undefined
    if (response.redirected && !isBounded(response)) return undefined
    const chunks: BlobPart[] = []
    let size = 0
    const collector = new WritableStream<Uint8Array<ArrayBuffer>>({
      write(chunk) {
        size += chunk.length
        total += chunk.length
        if (total > maxBytes) throw new RangeError('no room')
        chunks.push(chunk)
      },
    })
    const copy = response.clone().body
    try {
      // Cancelling one branch of a clone settles only when the other has ended, so it is not waited for.
      await copy?.pipeTo(collector, { signal: AbortSignal.timeout(COPY_MS), preventCancel: true })
      return new Blob(chunks)
    } catch {
      copy?.cancel().catch(() => {})
      total -= size
      return undefined
    }
  }
}
