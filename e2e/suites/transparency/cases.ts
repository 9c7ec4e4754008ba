import type { Engine } from '../engines/launch.js'
import { ANSWER_NAMES } from './answers.js'
import { coveringArray, type Row } from './covering-array.js'

const FETCHES = ['fetch', 'worker.fetch'] as const
const CALLS = [...FETCHES, 'xhr'] as const
const ELEMENTS = ['image', 'audio', 'script'] as const

/** Those that load something for a page, where no script sees the response. */
export const SUBRESOURCES = [...ELEMENTS, 'web-worker'] as const

/** Those that load a page. */
export const NAVIGATIONS = ['navigation', 'form', 'frame', 'download-link'] as const

/** What a case is made of. */
export const DIMENSIONS = {
  asker: [...CALLS, ...NAVIGATIONS, ...SUBRESOURCES, 'beacon', 'event-source'],
  /** How a script's call differs from one plain GET. */
  call: [
    'plain',
    'ten-times',
    'post',
    'head',
    'range',
    'no-cors',
    'redirect-error',
    'redirect-manual',
    'wrong-integrity',
  ],
  answer: ANSWER_NAMES,
  /** The status of an answer that redirects. */
  redirect: ['none', '301', '302', '303', '307', '308'],
  /** The other origin is on a route too. */
  where: ['route', 'off-route', 'other-origin'],
  credentials: ['cookies', 'anonymous', 'token'],
  /** A header on every response of the app's origin, `sw.js` included. */
  policy: ['none', 'csp', 'coep'],
  /** Each has the options of the one before it. */
  setup: ['routes', 'offline', 'shell', 'instant'],
  /** Whether the URL was read before, and then gave a 200 that is stale by now. */
  copy: ['none', 'stored'],
} as const

/** One thing to do on both twins. */
export type Case = Row<typeof DIMENSIONS>

type Values = { [Name in keyof Case]?: readonly Case[Name][] }

/** Whether a value is among some. */
export const isOneOf = (value: string, values: readonly string[]): boolean => values.includes(value)

const allBut = <Name extends keyof Case>(name: Name, ...left: Case[Name][]): Case[Name][] =>
  [...DIMENSIONS[name]].filter((value): value is Case[Name] => !isOneOf(value, left))

const REDIRECTS = ['redirect', 'redirect-to-cdn', 'sign-in-wall', 'one-time-link'] as const

/** A case that has one of the values on the left needs those on the right. */
const NEEDS: [Values, Values][] = [
  [{ call: ['ten-times', 'post', 'head', 'range'] }, { asker: CALLS }],
  [{ call: ['no-cors', 'redirect-error', 'redirect-manual', 'wrong-integrity'] }, { asker: FETCHES }],
  [{ credentials: ['token'] }, { asker: CALLS, call: allBut('call', 'no-cors') }],
  [{ credentials: ['anonymous'] }, { asker: [...CALLS, ...ELEMENTS, 'event-source'] }],
  [{ asker: ['web-worker'] }, { where: ['route', 'off-route'] }],
  [{ answer: REDIRECTS }, { redirect: allBut('redirect', 'none') }],
  [{ redirect: allBut('redirect', 'none') }, { answer: REDIRECTS }],
  [{ answer: ['one-time-link'] }, { copy: ['none'] }],
  // Anything else would wait at the browser's prompt for good.
  [{ answer: ['password-prompt'] }, { asker: ['navigation', 'form'] }],
  // A page can give the browser a password for its own origin only, and a token would take its place.
  [{ answer: ['known-password'] }, { where: ['route', 'off-route'], credentials: ['cookies', 'anonymous'] }],
  // No event tells that a web worker with no code has started.
  [{ answer: ['empty', '204'] }, { asker: allBut('asker', 'web-worker') }],
  // Only these can read one chunk and stop.
  [{ answer: ['endless'] }, { asker: FETCHES, call: ['plain', 'post'] }],
  // How often a player asks for parts of a large file depends on the timing.
  [{ answer: ['huge'] }, { asker: allBut('asker', 'audio') }],
  [
    { answer: ['built-folder', 'built-large-page', 'built-php'] },
    { asker: ['navigation', 'frame', 'fetch'], call: ['plain'], where: ['off-route'], copy: ['none'] },
  ],
]

/** Whether a case, or a part of one, can be played. */
export function isValid(given: Partial<Case>): boolean {
  const holds = ([name, values]: [string, readonly string[]]): boolean | undefined => {
    const value = given[name as keyof Case]
    return value && values.includes(value)
  }
  return NEEDS.every(
    ([left, right]) =>
      !Object.entries(left).some(holds) || Object.entries(right).every((need) => holds(need) !== false),
  )
}

const USUAL = { call: 'plain', credentials: 'cookies', policy: 'none', copy: 'none' } as const

/** Faults from the field that take more than two values to show. They come on top of the pairs. */
// biome-ignore format: a table reads best with one row a line
const REPORTED: Partial<Case>[] = [
  { ...USUAL, asker: 'navigation', answer: 'password-prompt', where: 'off-route', setup: 'shell' },
  { ...USUAL, asker: 'fetch', answer: 'one-time-link', where: 'route' },
  { ...USUAL, asker: 'fetch', call: 'ten-times', answer: 'ok', where: 'other-origin', credentials: 'token' },
  { ...USUAL, asker: 'image', answer: 'redirect-to-cdn', where: 'route', policy: 'csp', setup: 'offline' },
  { ...USUAL, asker: 'fetch', call: 'redirect-error', answer: 'redirect', where: 'route', setup: 'offline', copy: 'stored' },
  { ...USUAL, asker: 'fetch', call: 'wrong-integrity', answer: 'ok', where: 'route', setup: 'offline', copy: 'stored' },
  { ...USUAL, asker: 'navigation', answer: 'slow-attachment', where: 'off-route', setup: 'shell' },
  { ...USUAL, asker: 'navigation', answer: 'slow', where: 'off-route', setup: 'shell' },
  { ...USUAL, asker: 'navigation', answer: '500', where: 'off-route', setup: 'shell' },
  { ...USUAL, asker: 'fetch', answer: 'endless', where: 'route', setup: 'offline', copy: 'stored' },
  { ...USUAL, asker: 'navigation', answer: 'built-folder', setup: 'instant' },
  { ...USUAL, asker: 'navigation', answer: 'built-large-page', setup: 'instant' },
]

/** A new Firefox repeats the first preflight that it could reuse, which would set the first twin apart. */
export const WARM_UP: Case = {
  ...USUAL,
  asker: 'fetch',
  answer: 'unchanged',
  redirect: 'none',
  where: 'other-origin',
  credentials: 'token',
  setup: 'routes',
  copy: 'stored',
}

/** What Firefox and WebKit play. With no driver, nothing can watch a download or a page that is left. */
export const CORE = {
  ...DIMENSIONS,
  asker: [...CALLS, 'frame', 'image', 'script'],
  call: ['plain', 'ten-times', 'post', 'redirect-error'],
  answer: ['ok', 'unchanged', '500', 'cookie', 'redirect', 'redirect-to-cdn', 'one-time-link', 'slow'],
  redirect: ['none', '302', '307'],
} as const satisfies Values

/** The cases of a browser. They are the same for the same seed. */
export const casesFor = (engine: Engine, seed: string): Case[] =>
  engine === 'chromium'
    ? coveringArray(DIMENSIONS, isValid, seed, REPORTED)
    : coveringArray<typeof CORE>(CORE, isValid, seed)

/** A case as the words that select it on the command line. */
export const wordsOf = (given: Case): string[] =>
  Object.keys(DIMENSIONS).map((name) => `${name}=${given[name as keyof Case]}`)
