import type { BuiltFile } from './built-files.js'

const ELEMENT = /<!--[\s\S]*?-->|<script\b[\s\S]*?<\/script|<link\b[^>]*>/gi

/** The runs of characters that every spelling of a URL has in common: `about us.js` is also `about%20us.js`. */
const wordsOf = (text: string): string[] => text.replace(/%[\da-f]{2}/gi, ' ').match(/[\w.~-]+/g) ?? []

/** The end of a file's name, by which a page names it in any spelling. */
export const nameOf = (path: string): string => wordsOf(path).at(-1) ?? path

/** A page's scripts and stylesheet links. Preloads are left out, since hosts turn them into headers. */
const loadingElements = (html: string): string[] =>
  (html.match(ELEMENT) ?? []).filter((element) => /^<script|^<link[^>]*\bstylesheet\b/i.test(element))

/** Every word of a page's scripts and stylesheet links. */
export const namesLoadedBy = (html: string): string[] => [
  ...new Set(wordsOf(loadingElements(html).join(' '))),
]

/**
 * Makes the function that gives the names by which a page shows which build it is of. Frameworks import their
 * entry from an inline script, so a name counts wherever a script holds it.
 */
export function pageLoads(files: BuiltFile[]): (html: string) => string[] {
  const namesOf = (test: (file: BuiltFile) => boolean): Set<string> =>
    new Set(files.filter(test).map(({ path }) => nameOf(path)))
  const scripts = namesOf(({ path, required }) => required && /\.m?js$/.test(path))
  const hashed = namesOf(({ path, hashed }) => hashed && /\.(m?js|css)$/.test(path))

  return (html) => {
    const words = namesLoadedBy(html)
    // A host may replace a script with a plain name, such as config.js. Those count only where no other does.
    const hasHashedScript = words.some((word) => hashed.has(word) && scripts.has(word))
    return words.filter((word) => hashed.has(word) || (!hasHashedScript && scripts.has(word)))
  }
}

/** The URL of a script that a page would look for in the wrong folder when it stands in for a deep link. */
export function relativeScriptUrl(html: string): string | undefined {
  if (/<base\s[^>]*href/i.test(html)) return undefined
  return loadingElements(html)
    .map((element) => /^<script\b[^>]*\ssrc=["']?([^\s"'>]+)/i.exec(element)?.[1])
    .find((url) => url && !/^(\/|[a-z]+:)/i.test(url))
}
