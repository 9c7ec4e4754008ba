import type { Client } from '../client/create-client.js'
import type { Path, RequestOptions } from '../client/options.js'
import { detailsOf } from '../client/response/details.js'
import { toStream } from '../client/response/limited-body.js'

/** Writes a body to a destination, at the pace that the destination takes it, and closes it. */
export async function downloadTo(
  client: Client,
  path: Path | undefined,
  destination: WritableStream<Uint8Array<ArrayBuffer>>,
  options?: RequestOptions,
): Promise<void> {
  const { body, call, settings } = detailsOf(await client.get(path, options))
  try {
    await toStream(body, call.limits.wholeBody).pipeTo(destination, {
      signal: settings.options.signal ?? undefined,
    })
  } finally {
    body.cancel()
  }
}
