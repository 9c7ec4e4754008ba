/** A string, which is matched only to be passed over, or a number without its sign. */
const JSON_TOKEN = /"(?:[^"\\]+|\\.)*"?|\d+(?:\.\d+)?(?:e[+-]?\d+)?/gi

/** The digits that count, without the zeros at either end. */
const digitsOf = (number: string): string =>
  /[1-9](?:\d*[1-9])?/.exec(number.replace(/e.*|\./gi, ''))?.[0] ?? ''

/** Whether a number has more digits than JavaScript keeps, as the integers past 2^53 may. */
export const isRounded = (number: string): boolean =>
  number.length > 15 && digitsOf(number) !== digitsOf(`${Number(number)}`)

/** JSON text with each of its numbers replaced. They come without their signs. */
export const replaceNumbers = (json: string, replace: (number: string) => string): string =>
  json.replace(JSON_TOKEN, (token) => (token[0] === '"' ? token : replace(token)))

/** The numbers in JSON text that have 16 characters or more, as written. No shorter one is ever rounded. */
export function longNumbersIn(json: string): string[] {
  if (!/[\d.]{16}/.test(json)) return []
  return [...json.matchAll(JSON_TOKEN)].flatMap(([token]) =>
    token[0] !== '"' && token.length > 15 ? token : [],
  )
}

/** What parsing does to JSON text: for each number that it rounds to, all that were written and come out as that. */
export function roundedNumbers(json: string): Map<string, string[]> {
  const written = new Map<string, string[]>()
  for (const number of new Set(longNumbersIn(json))) {
    const rounded = `${Number(number)}`
    const alike = written.get(rounded) ?? []
    alike.push(number)
    written.set(rounded, alike)
  }
  return new Map([...written].filter(([, numbers]) => numbers.some(isRounded)))
}
