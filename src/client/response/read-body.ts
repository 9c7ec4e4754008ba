import { type Bytes, concat } from '../../base/http/bytes.js'
import type { TimeLimit } from '../call.js'
import { type Attempt, networkError } from '../send/attempt.js'
import { withinLimits } from '../send/timeout.js'

/** Reads one response's body under its call's time limits, and reports progress. */
export interface BodyReader {
  /** The next chunk, or `undefined` at the end. */
  read(idleMs: TimeLimit): Promise<Bytes | undefined>
  /** Closes the connection, unless the body has ended. */
  cancel(): void
}

/** Makes a response's reader. The body is not locked until it is used. */
export function bodyReader(attempt: Attempt, response: Response): BodyReader {
  let reader: ReadableStreamDefaultReader<Bytes> | undefined
  let loaded = 0
  const open = (): typeof reader => (reader ??= response.body?.getReader())
  const close = async (): Promise<void> => open()?.cancel()
  const cancel = (): void => void close().catch(() => {})

  const report = (chunk: Bytes): void => {
    loaded += chunk.length
    const { onProgress } = attempt.call.settings.options
    if (!onProgress) return
    const { headers } = response
    const length = Number(headers.get('content-length'))
    // A compressed body keeps its compressed length, and another origin hides that it was compressed.
    onProgress({
      loaded,
      total: length >= loaded && !headers.has('content-encoding') ? length : undefined,
    })
  }

  return {
    cancel,
    async read(idleMs) {
      const next = open()?.read()
      try {
        const result = await withinLimits(attempt, next, 'idle', idleMs).catch((cause) => {
          throw networkError(attempt, cause, 'the body was cut off')
        })
        const chunk = result?.value
        if (chunk?.length) report(chunk)
        return chunk
      } catch (error) {
        cancel()
        throw error
      }
    },
  }
}

/** Reads a body to its end, or until it has passed `maxBytes`. */
export async function readWholeBody(
  body: BodyReader,
  idleMs: TimeLimit,
  maxBytes = Infinity,
): Promise<Bytes> {
  const chunks: Bytes[] = []
  for (let size = 0; size <= maxBytes; ) {
    const chunk = await body.read(idleMs)
    if (!chunk) return concat(chunks)
    chunks.push(chunk)
    size += chunk.length
  }
  body.cancel()
  return concat(chunks)
}
