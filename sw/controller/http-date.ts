const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')

/** RFC 9110 §5.6.7: IMF-fixdate, then the obsolete RFC 850 and asctime forms. */
const FORMATS = [
  /^[a-z]{3}, (?<day>\d\d) (?<month>[a-z]{3}) (?<year>\d{4}) (?<time>\d\d:\d\d:\d\d) gmt$/,
  /^[a-z]{3,6}day, (?<day>\d\d)-(?<month>[a-z]{3})-(?<year>\d\d) (?<time>\d\d:\d\d:\d\d) gmt$/,
  /^[a-z]{3} (?<month>[a-z]{3}) (?<day>[ \d]\d) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/,
]

/**
 * An HTTP date as Unix milliseconds. `Date.parse` will not do: it reads `0` as the year 2000.
 * `now` settles the century of a two-digit year.
 */
export function parseHttpDate(value: string | undefined, now: number): number | undefined {
  if (!value) return undefined
  const text = value.toLowerCase()
  const parts = FORMATS.find((format) => format.test(text))?.exec(text)?.groups
  if (!parts) return undefined
  const { day = '', month = '', year = '', time = '' } = parts
  const [hour = 0, minute = 0, second = 0] = time.split(':').map(Number)
  const latestYear = new Date(now).getUTCFullYear() + 50
  const fullYear = year.length > 2 ? +year : latestYear - ((latestYear - +year) % 100)
  const midnight = new Date(Date.UTC(fullYear, MONTHS.indexOf(month), +day))
  const exists = MONTHS[midnight.getUTCMonth()] === month && midnight.getUTCDate() === +day
  if (!exists || hour > 23 || minute > 59 || second > 60) return undefined
  return midnight.getTime() + ((hour * 60 + minute) * 60 + second) * 1000
}
