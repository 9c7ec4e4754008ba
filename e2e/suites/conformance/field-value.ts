import type { Field, Step } from './suite.js'

const DATE_FIELDS = ['date', 'expires', 'last-modified', 'if-modified-since', 'if-unmodified-since']
const LOCATION_FIELDS = ['location', 'content-location']

function rfc850(date: Date): string {
  const weekday = date.toLocaleDateString('en-US', { weekday: 'long', timeZone: 'UTC' })
  return date.toUTCString().replace(/^\w+, (\d+) (\w+) \d\d(\d\d)/, `${weekday}, $1-$2-$3`)
}

/** A field's text. Dates and locations are relative to the origin's time and URL for one response. */
export function fieldValue([name, value]: Field, step: Step, now: number, url: string): string {
  const field = name.toLowerCase()
  if (typeof value === 'number' && DATE_FIELDS.includes(field)) {
    const date = new Date(now + value * 1000)
    return step.rfc850date?.includes(field) ? rfc850(date) : date.toUTCString()
  }
  if (step.magic_locations && LOCATION_FIELDS.includes(field)) return value ? `${url}/${value}` : url
  return String(value)
}

/** The same, for a response that the page holds, which carries the time and URL at which it was made. */
export function fieldValueFor(field: Field, step: Step, response: Headers): string {
  return fieldValue(field, step, Number(response.get('server-now')), response.get('server-base-url') ?? '')
}
