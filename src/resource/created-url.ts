import { fingerprint, isObject } from '../base/data.js'
import { isHtml, isJson } from '../base/http/media-types.js'
import { tryUrl, urlInHeader, withoutQuery } from '../base/http/urls.js'
import type { Client } from '../client/create-client.js'
import type { Path, RequestOptions } from '../client/options.js'
import { decodeError } from '../client/response/decode.js'
import { detailsOf } from '../client/response/details.js'

const SIGN_IN = /^(log|sign)[-_]?[io]n\b/i
const ERROR_STATUS = /^[45]\d\d$/
/** Such as `oauth2`, `2fa` and `issues-v2`. */
const WORD_WITH_DIGIT = /^([a-z]+\d|\d[a-z]+|(.*[-_])?v\d+)$/i

/** A path's segments, without the `index.php` that only stands for its folder. */
const segmentsOf = ({ pathname }: URL): string[] =>
  pathname.split('/').filter((segment) => segment && !/^index\.\w+$/.test(segment))

/** What a URL ends in, without the `.json` that only chooses a format. */
const nameOf = (url: URL): string => (segmentsOf(url).at(-1) ?? '').replace(/\.[a-z]\w*$/i, '')

/** Whether a URL names one item of the collection that was posted to, and not that collection under a new address. */
function isInCollection(url: URL, postedTo: URL): boolean {
  const [collection, final] = [segmentsOf(postedTo), segmentsOf(url)]
  const isNewId = (param: string): boolean => /id$/i.test(param) && !postedTo.searchParams.has(param)
  const name = nameOf(url).toLowerCase()
  if (SIGN_IN.test(name)) return false
  if (name.replace(/[-_]?v\d+$/, '') === collection.at(-1)?.toLowerCase())
    return [...url.searchParams.keys()].some(isNewId)
  return (
    collection.length > 0 &&
    final.length > collection.length &&
    collection.every((part, at) => part === final[at])
  )
}

/** Whether a record has the fields that were posted, or the id that its URL ends in. */
function isPostedItem(item: Record<string, unknown>, url: URL, posted: unknown): boolean {
  const echoed = Object.entries(Object(posted)).filter(([field]) => field in item)
  const isEcho =
    echoed.length > 0 && echoed.every(([field, value]) => fingerprint(value) === fingerprint(item[field]))
  return isEcho || ('id' in item && `${item.id}` === nameOf(url))
}

const isError = ({ error, errors }: Record<string, unknown>): boolean =>
  [error, errors].some((value) => (isObject(value) ? Object.keys(value).length : value))

/** Whether a field at any depth, apart from a status or a code, is this id or a link that ends in it. */
const mentions = (value: unknown, id: string): boolean =>
  isObject(value)
    ? Object.entries(value).some(([name, field]) => !/status|code/i.test(name) && mentions(field, id))
    : `/${value}`.endsWith(`/${id}`)

/**
 * Whether a redirect ended at something that the POST made. `fetch` does not tell a 303, which leads there, from a
 * 301 or a sign-in wall, after which it sends a GET and drops the body. So only the URL and the reply can show it.
 */
async function endsAtNewResource(response: Response, postedTo: URL, posted: unknown): Promise<boolean> {
  const url = new URL(response.url)
  const body = Object(isJson(response) ? await response.json().catch(() => undefined) : undefined)
  if (Array.isArray(body)) return false
  const item = Object(body.data ?? body)
  if (isInCollection(url, postedTo) || isPostedItem(item, url, posted)) return true

  // The rest is weaker, and so does not count against any sign of an error.
  if (isHtml(response) || isError(body)) return false
  const name = nameOf(url)
  // An item may have the number of a status, but then something other than a status or a code says so.
  if (ERROR_STATUS.test(name))
    return mentions(body, name) || isPostedItem(Object(item.attributes), url, posted)
  if (WORD_WITH_DIGIT.test(name) || SIGN_IN.test(name)) return false
  const last = segmentsOf(url).at(-1)
  return /\d/.test(last ?? '') || Object.values(item).includes(last)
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
  const isAtNewResource = isInDoubt && (await endsAtNewResource(response, new URL(details.request.url), json))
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
      `it was redirected to ${withoutQuery(url)}, and nothing shows that it created anything: a 301 or 302 ` +
        'turns a POST into a GET. Post to the final URL, or use post() to read the reply',
    )
  }
  throw decodeError(
    details,
    `it succeeded (${status}), but shows no Location. Use post() to read the body instead; ` +
      'another origin must list Location in Access-Control-Expose-Headers',
  )
}
