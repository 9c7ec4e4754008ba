import type { Bytes } from '../../../src/base/http/bytes.js'

/** How a recording ended. */
export type Recording = Bytes[] | 'too-large' | 'cut-off'

/** What a recorder needs to know and to tell. */
export interface Recorder {
  maxBytes: number
  /** Fires when the reader has gone. */
  signal: AbortSignal | undefined
  /** Called for each chunk that is recorded. */
  onChunk?(): void
  /** Called once. The stream ends after it, so that the reader's next request finds the entry. */
  onEnd(recording: Recording): Promise<void>
  /** The reader has cancelled. The recording goes on until `source` ends or fails. */
  onCancel(reason: unknown): void
}

async function record(
  reader: ReadableStreamDefaultReader<Bytes>,
  maxBytes: number,
  passOn: (chunk: Bytes) => void,
): Promise<Recording> {
  const chunks: Bytes[] = []
  let size = 0
  while (size <= maxBytes) {
    const { done, value } = await reader.read()
    if (done) return chunks
    // The reader owns what it is given, and may change or transfer it. A `Buffer`'s `slice` is no copy.
    chunks.push(new Uint8Array(value))
    size += value.length
    passOn(value)
  }
  return 'too-large'
}

/**
 * Passes a body on as it arrives, and keeps a copy. Up to `maxBytes` it reads ahead, so that a body which
 * nobody reads is stored too. From there on it holds nothing, and goes at the reader's pace.
 */
export function recordBody(source: ReadableStream<Bytes>, given: Recorder): ReadableStream<Bytes> {
  const { maxBytes, signal } = given
  const reader = source.getReader()
  let output: ReadableStreamDefaultController<Bytes> | undefined
  let readingAhead: Promise<unknown>
  // WebKit can keep a response's stream for good. So the stream lets go of the recorder, and its request, at its end.
  let recorder: Recorder | undefined = given

  function stop(reason: unknown): void {
    output = undefined
    recorder?.onCancel(reason)
    recorder = undefined
    // Cancelling during the recording would make a cut-off body look complete.
    readingAhead.then(() => reader.cancel(reason)).catch(() => {})
  }

  signal?.addEventListener('abort', ({ target }) => {
    const { reason } = target as AbortSignal
    output?.error(reason)
    stop(reason)
  })

  return new ReadableStream({
    start(controller) {
      output = controller
      readingAhead = record(reader, maxBytes, (chunk) => {
        output?.enqueue(chunk)
        recorder?.onChunk?.()
      })
        .catch((): Recording => 'cut-off')
        .then(recorder?.onEnd)
        .catch(() => {})
    },
    async pull() {
      await readingAhead
      // A source that has ended or failed says so again here.
      const { done, value } = await reader.read().catch((error: unknown) => {
        recorder = undefined
        throw error
      })
      if (!done) return output?.enqueue(value)
      recorder = undefined
      output?.close()
    },
    cancel: stop,
  })
}
