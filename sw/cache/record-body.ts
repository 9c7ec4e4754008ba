/** How a recording ended. */
export type Recording = { chunks: Uint8Array<ArrayBuffer>[]; size: number } | 'too-large' | 'cut-off'

/** What a recorder needs to know and to tell. */
export interface Recorder {
  maxBytes: number
  /** Fires when the reader has gone. */
  signal: AbortSignal | undefined
  /** Called once. The stream ends after it, so that the reader's next request finds the entry. */
  onEnd(recording: Recording): Promise<void>
  /** The reader has cancelled. The recording goes on until `source` ends or fails. */
  onCancel(reason: unknown): void
}

/**
 * Passes a body on as it arrives, and keeps a copy. Up to `maxBytes` it reads ahead, so that a body which
 * nobody reads is stored too. From there on it holds nothing, and goes at the reader's pace.
 */
export function recordBody(
  source: ReadableStream<Uint8Array<ArrayBuffer>>,
  recorder: Recorder,
): ReadableStream<Uint8Array<ArrayBuffer>> {
  const reader = source.getReader()
  let output: ReadableStreamDefaultController<Uint8Array<ArrayBuffer>> | undefined
  let readingAhead: Promise<void>

  async function record(): Promise<Recording> {
    const chunks: Uint8Array<ArrayBuffer>[] = []
    let size = 0
    while (size <= recorder.maxBytes) {
      const { done, value } = await reader.read()
      if (done) return { chunks, size }
      // The reader owns what it is given, and may change or transfer it. A `Buffer`'s `slice` is no copy.
      chunks.push(new Uint8Array(value))
      size += value.length
      output?.enqueue(value)
    }
    return 'too-large'
  }

  function stop(reason: unknown): void {
    output = undefined
    recorder.onCancel(reason)
    // Cancelling during the recording would make a cut-off body look complete.
    readingAhead.then(() => reader.cancel(reason)).catch(() => {})
  }

  return new ReadableStream({
    start(controller) {
      output = controller
      readingAhead = record()
        .catch((): Recording => 'cut-off')
        .then(recorder.onEnd)
        .catch(() => {})
      recorder.signal?.addEventListener('abort', () => {
        output?.error(recorder.signal?.reason)
        stop(recorder.signal?.reason)
      })
    },
    async pull() {
      await readingAhead
      // A source that has ended or failed says so again here.
      const { done, value } = await reader.read()
      if (done) output?.close()
      else output?.enqueue(value)
    },
    cancel: stop,
  })
}

/** A complete recording as bytes. */
export function joinChunks({ chunks, size }: Exclude<Recording, string>): ArrayBuffer {
  const bytes = new Uint8Array(size)
  let offset = 0
  for (const chunk of chunks) {
    bytes.set(chunk, offset)
    offset += chunk.length
  }
  return bytes.buffer
}
