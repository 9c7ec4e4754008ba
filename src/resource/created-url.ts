import { fingerprint } from '../base/fingerprint.js'
import { mediaType } from '../base/media-types.js'
import { tryUrl, urlInHeader } from '../base/urls.js'
import type { Client } from '../client/create-client.js'
import type { Path, RequestOptions } from '../client/options.js'
import { decodeError } from '../client/response/decode.js'
import { detailsOf } from '../client/response/details.js'

const SIGN_IN = /^(log|sign)[-_]?[io]n\b/i

/** A path's segments, without the `index.php` that only stands for its folder. */
const segmentsOf = ({ pathname }: URL): string[] =>
  pathname.split('/').filter((segment) => segment && !/^index\.\w+$/.test(segment))

/** Whether a URL names one item, and not the collection that was posted to under a new address. */
function namesItem(url: URL, postedTo: URL, isPage: boolean): boolean {
  const [collection, final] = [segmentsOf(postedTo), segmentsOf(url)]
  const [collectionName, name] = [collection.at(-1)?.toLowerCase(), final.at(-1)?.toLowerCase() ?? '']
  const isNewId = (param: string): boolean => /id$/i.test(param) && !postedTo.searchParams.has(param)
  if (SIGN_IN.test(name)) return false
  if (name.replace(/[-_]?v\d+$|\.\w+$/, '') === collectionName)
    return [...url.searchParams.keys()].some(isNewId)
  const isWithin = final.length > collection.length && collection.every((part, at) => part === final[at])
  return (isWithin && collection.length > 0) || (/\d/.test(name) && !/^v\d+$/.test(name) && !isPage)
}

/** Whether a body, or its `data`, has the name that its URL ends in, or the fields that were posted. */
function describesItem(body: unknown, url: URL, posted: unknown): boolean {
  const item = Object(Object(body).data ?? body)
  if (Array.isArray(item)) return false
  const echoed = Object.entries(Object(posted)).filter(([field]) => field in item)
  const isEcho =
    echoed.length > 0 && echoed.every(([field, value]) => fingerprint(value) === fingerprint(item[field]))
  return isEcho || Object.values(item).includes(segmentsOf(url).at(-1))
}

/**
 * Whether a redirect ended at something that the POST made. `fetch` does not tell a 303, which leads there, from a
 * 301 or a sign-in wall, after which it sends a GET and drops the body. So only the URL and the reply can show it.
 */
async function endsAtNewResource(response: Response, postedTo: string, posted: unknown): Promise<boolean> {
  const url = new URL(response.url)
  const type = mediaType(response)
  const body: unknown = /[/+]json$/.test(type) ? await response.json().catch(() => undefined) : undefined
  if (Array.isArray(body)) return false
  return namesItem(url, new URL(postedTo), type === 'text/html') || describesItem(body, url, posted)
}

/** POSTs JSON and returns the absolute URL of what the server made of it. */
export async function create(
  client: Client,
  path?: Path,
  json?: unknown,
  options?: RequestOptions,
): Promise<string> {
  const response = await client.post(path, { json, ...options })
  const details = detailsOf(response)
  const { status, redirected, url, headers } = response
  const location = headers.get('location')
  const isInDoubt = !location && redirected && status !== 201
  const isAtNewResource = isInDoubt && (await endsAtNewResource(response, details.request.url, json))
  details.body.cancel()
  if (isAtNewResource) return url

  if ([301, 307, 308].includes(status)) {
    throw decodeError(
      details,
      `the collection has moved (${status}), and nothing was created. Post to its new URL`,
    )
  }
  if (location) {
    const created = tryUrl(urlInHeader(location), url || details.request.url)
    if (!created) throw decodeError(details, `it succeeded (${status}), but its Location is not a URL`)
    return created.href
  }
  if (isInDoubt) {
    throw decodeError(
      details,
      `it was redirected to ${url.split('?')[0]}, and nothing shows that it created anything: a 301 or 302 ` +
        'turns a POST into a GET. Post to the final URL, or use post() to read the reply',
    )
  }
  throw decodeError(
    details,
    `it succeeded (${status}), but shows no Location. Use post() to read the body instead; ` +
      'another origin must list Location in Access-Control-Expose-Headers',
  )
}
