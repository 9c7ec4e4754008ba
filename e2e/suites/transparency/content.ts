import type { Case } from './cases.js'

/** A body, and its media type. */
export interface Content {
  type: string
  body: Buffer
}

/** 8-bit mono WAV. Its size is always the same, since the browser's cache asks for a longer one in two parts. */
function silence(samplesASecond: number): Buffer {
  const samples = Buffer.alloc(8000, 128)
  const words = (...numbers: number[]): Buffer => Buffer.from(Uint32Array.from(numbers).buffer)
  return Buffer.concat([
    ...[Buffer.from('RIFF'), words(36 + samples.length), Buffer.from('WAVEfmt ')],
    words(16, 0x1_0001, samplesASecond, samplesASecond, 0x8_0001),
    ...[Buffer.from('data'), words(samples.length), samples],
  ])
}

/** An HTML page. Its icon keeps the browser from asking for one, which it does at a time of its own. */
export const htmlPage = (body: string): string =>
  `<!doctype html><link rel="icon" href="data:,"><body>${body}`

/** What an asker can use, made so that it can tell one version from another. Spaces may follow any of them. */
export function contentFor(asker: Case['asker'], version: number): Content {
  const content = (type: string, body: string | Buffer): Content => ({ type, body: Buffer.from(body) })
  switch (asker) {
    case 'navigation':
    case 'form':
    case 'frame':
    case 'download-link':
      return content('text/html', htmlPage(`Version ${version} of the server's page<!--`))
    case 'image':
      return content(
        'image/svg+xml',
        `<svg xmlns="http://www.w3.org/2000/svg" width="${version}" height="1"/>`,
      )
    case 'audio':
      return content('audio/wav', silence(8000 * version))
    case 'script':
      return content('text/javascript', `document.title = 'Version ${version}'`)
    case 'web-worker':
      return content('text/javascript', `postMessage('Version ${version} at ' + location.href)`)
    case 'event-source':
      return content('text/event-stream', `data: Version ${version}\n\n`)
    default:
      return content('application/json', JSON.stringify({ version }))
  }
}
