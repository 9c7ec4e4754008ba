// What the headers of a stored response say of it. Times are Unix milliseconds.
import { parseDirectives, parseSeconds } from '../../controller/fields.js'
import { explicitLifetime, forbidsStoring } from '../../controller/freshness.js'
import { parseHttpDate } from '../../controller/http-date.js'

type WithHeaders = Pick<Response, 'headers'>

/** Headers that tell of one delivery and not of the file. One that is missing here costs a check, and no more. */
const OF_DELIVERY =
  /^(date|age|expires|etag|last-modified|via|vary|connection|keep-alive|transfer-|content-(length|encoding)|server-timing|report-to|cache-status|cf-|x-(amz|cache|served|timer|proxy|vercel))|-id$/

/** The headers by which two deliveries of a file can be compared. */
export const lastingHeaders = ({ headers }: WithHeaders): string =>
  JSON.stringify([...headers].filter(([name]) => !OF_DELIVERY.test(name)))

/** The milliseconds that the host gave a response to live, if it said. */
function givenLifetime({ headers }: WithHeaders, now: number): number | undefined {
  const fields = Object.fromEntries(headers)
  const directives = parseDirectives(fields['cache-control'])
  if (directives.has('no-cache') || forbidsStoring(directives)) return 0
  const facts = { status: 200, headers: fields, requestTime: now, responseTime: now }
  const seconds = explicitLifetime(facts, directives, false)
  if (seconds === undefined) return directives.has('immutable') ? Infinity : undefined
  return seconds * 1000
}

const timeIn = ({ headers }: WithHeaders, name: string, now: number): number | undefined =>
  parseHttpDate(headers.get(name) ?? '', now)

/** Whether the lifetime that the host gave a response still lasts. Released workers noted no `receivedAt`. */
export function isFresh(response: WithHeaders, receivedAt: number | undefined, now: number): boolean {
  const date = timeIn(response, 'date', now)
  const age = 1000 * (parseSeconds(response.headers.get('age') ?? '') ?? 0)
  // RFC 9111 §4.2.3. It may have come from the browser's own cache, which adds no `Age`.
  const madeAt = Math.min(date ?? Infinity, (receivedAt ?? date ?? 0) - age)
  return madeAt <= now && now - madeAt < (givenLifetime(response, now) ?? 0)
}

/** For how long a browser may go on showing such a page without asking. With no lifetime it guesses one. */
export function browserLifetime(page: WithHeaders, now: number): number {
  return givenLifetime(page, now) ?? (now - (timeIn(page, 'last-modified', now) ?? now)) / 10
}
