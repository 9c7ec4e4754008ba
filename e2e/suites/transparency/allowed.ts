import { isDeepStrictEqual } from 'node:util'
import { type Case, isOneOf, SUBRESOURCES } from './cases.js'
import { type Difference, isSameRequest, type Scene } from './compare.js'
import type { Result } from './page.js'
import { SEEMS_OFFLINE, type Step } from './play.js'
import type { Logged } from './site.js'

/** A difference that the worker may make. */
interface Allowance {
  /** What docs/guarantees.md says of it. */
  sentence: string
  excuses(difference: Difference, scene: Scene): boolean
}

const METADATA = /^header (x-stillfresh-.+|cache-status)$/

/** The app's page, the worker, and the files of a build that belong in its shell. */
const APP_FILE = /^app\/(index\.html|sw\.js|app\.js|help\/(index\.html|help\.js)?)?(\?|$)/

const hasShell = ({ setup }: Case): boolean => setup === 'shell' || setup === 'instant'
const isRouted = ({ url }: Logged): boolean => url.includes('/twin/api/')
const isRedirectTarget = ({ url }: Logged): boolean => /\/(file|sign-in)$/.test(url)
const isRead = ({ method }: Logged): boolean => method === 'GET' || method === 'HEAD'

const requestsLike = (like: Logged, ...steps: Step[]): Logged[] =>
  steps.flatMap(({ requests }) => requests).filter((request) => isSameRequest(request, like))

/** How many more such requests the twin with the worker has sent so far. */
const surplusOf = (request: Logged, { plain, worker, before }: Scene): number =>
  requestsLike(request, ...before.worker, worker).length -
  requestsLike(request, ...before.plain, plain).length

const isVisit = ({ url }: Logged): boolean => /^app\/\?.*visit=/.test(url)

/** Whether the worker may have had a copy when it sent a request. */
const mayHaveCopy = (request: Logged, { worker }: Scene): boolean =>
  request.url === worker.url && (worker.hadCopy || requestsLike(request, worker)[0] !== request)

/** Whether `offline` lets a copy stand in for one of these answers. */
const standsIn = ({ given, worker }: Scene, ...answers: Case['answer'][]): boolean =>
  given.setup !== 'routes' && given.call !== 'post' && worker.hadCopy && answers.includes(given.answer)

/** Whether a result is the one before it again, or the part of that which a `HEAD` or a range asks for. */
function isCopy(result: Result | undefined, { given, before }: Scene): boolean {
  const partOf: Partial<Record<Case['call'], RegExp>> = {
    head: /^body$/,
    range: /^(status|body|header content-(range|length))$/,
  }
  const counts = (field: string): boolean =>
    !METADATA.test(field) && field !== 'header age' && !partOf[given.call]?.test(field)
  const essence = (of: Result = {}): unknown =>
    Object.fromEntries(Object.entries(of).filter(([field]) => counts(field)))
  const stored = before.worker.findLast(({ results }) => results.length)?.results[0]
  return isDeepStrictEqual(essence(result), essence(stored))
}

/** All that a page or a server may notice of the worker while the origin is healthy. */
export const ALLOWED: Allowance[] = [
  {
    sentence:
      "A stored copy answers where the headers or your options allow it: while it is fresh, with `offline` in place of a server error or of an answer that is later than `timeoutMs`, with `shell` likewise for the app's own pages and files, and with `instant` for those at once. After such a late answer, a probe or a `HEAD` asks whether the origin is back.",
    excuses(difference, scene) {
      const { given, worker } = scene
      const isLate = standsIn(scene, 'slow', 'slow-attachment')
      if (difference.kind === 'result') {
        const result = worker.results[difference.index]
        if (difference.field === 'header age') return result?.['header x-stillfresh-from-cache'] === 'true'
        const isFresh = given.answer === 'fresh' && scene.before.worker.some(({ name }) => name === 'ask')
        return (
          (isLate || standsIn(scene, '500') || (isFresh && given.call === 'range')) && isCopy(result, scene)
        )
      }
      // A late answer counts as an outage until it comes, and on a busy machine a probe may go out before that.
      if ('note' in difference)
        return isLate && difference.kind === 'extra note' && difference.note === SEEMS_OFFLINE
      const { kind, request } = difference
      const isAppFile = given.setup === 'instant' && request.url !== worker.url && APP_FILE.test(request.url)
      if (kind === 'extra request') {
        // The stored page does not wait for its preload, which may so reach the server a step later.
        if (isAppFile) return isVisit(request) && surplusOf(request, scene) <= 0
        return isLate && isRead(request) && request.url === worker.url && surplusOf(request, scene) <= 1
      }
      if (kind !== 'missing request') return false
      if (isAppFile) return true
      const asks = [...scene.before.worker, worker].filter(({ name }) => name === 'ask')
      const isFreshRead = given.answer === 'fresh' && isRead(request) && isRouted(request)
      return isFreshRead && requestsLike(request, ...asks).length > 0
    },
  },
  {
    sentence:
      "A read on a route has the worker's validators in place of the browser's, and may ask for validation with `Cache-Control: max-age=0`. So does a write to your own origin, for the sake of what it redirects to.",
    excuses(difference, scene) {
      if (difference.kind !== 'request') return false
      const { field, without, with: value, request } = difference
      const { call, asker, where } = scene.given
      const isOwnWrite = where === 'route' && (call === 'post' || asker === 'beacon')
      if (isOwnWrite && field === 'cache-control' && !without) return value === 'max-age=0'
      if (request.method === 'POST') return false
      // Chromium repeats a subresource's validator at the end of a redirect, but not through a worker.
      if (field === 'if-none-match' && !value && isRedirectTarget(request)) return true
      if (!isRouted(request)) return false
      if (field === 'if-none-match') return !value || (value === '"1"' && mayHaveCopy(request, scene))
      // The browser's own cache validates the very bytes that it has.
      if (field === 'range')
        return 'if-none-match' in request && value === 'bytes=0-' && !!without?.startsWith(value)
      if (field === 'cache-control' && value === 'max-age=0') return true
      // Empty values keep `fetch` from sending `no-cache` in their place.
      return isOneOf(field, ['cache-control', 'pragma']) && value === '' && mayHaveCopy(request, scene)
    },
  },
  {
    sentence:
      "The browser's own cache knows no users, so a read with a user, a token or a header of your own has to pass it by, as has one that overlaps another. If it has no validator, the browser then adds `Cache-Control: no-cache` and `Pragma: no-cache`. No read on a route uses a redirect that the browser has kept.",
    excuses(difference, { given, worker }) {
      if (!('request' in difference) || !isRouted(difference.request)) return false
      const { request } = difference
      if (difference.kind === 'extra request') {
        const isPermanent = isOneOf(given.redirect, ['301', '308']) && isRead(request)
        return isPermanent && requestsLike(request, worker).length <= worker.results.length + 1
      }
      if (difference.kind !== 'request' || given.credentials !== 'token' || 'if-none-match' in request)
        return false
      return isOneOf(difference.field, ['cache-control', 'pragma']) && difference.with === 'no-cache'
    },
  },
  {
    sentence:
      'A write that fails may have met an outage, and cannot be sent again to find out. So `online` is `false` until the origin has answered again.',
    excuses: (difference, { given, plain }) =>
      difference.kind === 'extra note' &&
      difference.note === SEEMS_OFFLINE &&
      given.call === 'post' &&
      plain.results.some(({ error, event }) => error || event === 'error'),
  },
  {
    sentence:
      'A response on a route has `Cache-Status` and `X-Stillfresh-*` headers, and so its `type` is `basic` where it would be `cors`. For an image or the like, and in WebKit for any read, it also has `Pragma: no-cache`.',
    excuses(difference, { engine, given }) {
      if (difference.kind !== 'result' || given.where === 'off-route') return false
      const { field, without, with: value } = difference
      if (field === 'header pragma') return engine === 'webkit' && value === 'no-cache'
      return METADATA.test(field) || (field === 'type' && without === 'cors' && value === 'basic')
    },
  },
  {
    sentence:
      'An image, a script or the like that the worker fetches reaches the server as a `fetch` does: its `Sec-Fetch-Dest` is `empty`, and on a route of your own origin its mode is `same-origin` and it has no `Origin`.',
    excuses(difference, { given }) {
      if (difference.kind !== 'request') return false
      const { field, without, with: value, request } = difference
      if (field === 'sec-fetch-dest') {
        const isSubresource = isOneOf(`${without}`, ['image', 'audio', 'script', 'worker'])
        return isSubresource && value === 'empty' && (isRouted(request) || hasShell(given))
      }
      const isLikeOne = isOneOf(given.asker, SUBRESOURCES) || given.call === 'no-cors'
      if (!isLikeOne || !request.url.startsWith('app/twin/api/')) return false
      return field === 'origin'
        ? !value
        : field === 'sec-fetch-mode' && without === 'no-cors' && value === 'same-origin'
    },
  },
  {
    sentence: 'With `offline`, a body that replaces a copy is held back until it is whole.',
    excuses: (difference, scene) =>
      difference.kind === 'result' &&
      difference.field === 'streamed' &&
      !difference.with &&
      standsIn(scene, 'trickle'),
  },
  {
    sentence:
      "The browser downloads `sw.js`. The shell downloads the app's files, and asks for the app's page and for `sw.js` to learn whether the host answers.",
    excuses(difference, { given }) {
      if (difference.kind === 'request') {
        // With `instant` the page's own request is missing, and the shell's look at that file is taken for it.
        const { url, referer } = difference.request
        return given.setup === 'instant' && APP_FILE.test(url) && referer === 'app/sw.js'
      }
      if (difference.kind !== 'extra request') return false
      const { request } = difference
      const isOurs = request.url === 'app/sw.js' || (hasShell(given) && APP_FILE.test(request.url))
      return isOurs && isRead(request) && request['sec-fetch-mode'] !== 'navigate'
    },
  },
  {
    sentence:
      "A read is sent a second time where the platform forces it: when a validation, or a repeated read of another origin, meets a redirect, when a read fails at what may be a sign-in wall, when the worker's CSP blocks a subresource, and when a navigation meets a Basic challenge.",
    excuses(difference, { given, plain, worker }) {
      if (difference.kind !== 'extra request' || worker.name !== 'ask') return false
      const { request } = difference
      if (request.url !== worker.url || !isRead(request)) return false
      const sent = requestsLike(request, worker)
      const isRedirected = isOneOf(given.answer, ['redirect', 'redirect-to-cdn', 'sign-in-wall'])
      const leavesOrigin = isRedirected && given.answer !== 'redirect'
      const validations = sent.filter((one) => 'if-none-match' in one).length
      const failures = plain.results.filter(({ error, event }) => error || event === 'error').length
      const forced = Math.max(
        isRedirected && given.where === 'route' ? validations : 0,
        leavesOrigin && isRouted(request) && given.call !== 'redirect-error' ? failures : 0,
        leavesOrigin && given.policy === 'csp' && isOneOf(given.asker, SUBRESOURCES) ? 1 : 0,
        given.answer === 'password-prompt' && hasShell(given) ? 1 : 0,
      )
      return sent.length <= requestsLike(request, plain).length + forced
    },
  },
  {
    sentence:
      "Chromium and Firefox repeat the preflight of a read that has to pass by the browser's own cache, which knows no users: once for a URL, and each time for one that is redirected or answers 410.",
    excuses(difference, scene) {
      const { engine, given, worker } = scene
      if (engine === 'webkit' || difference.kind !== 'extra request' || given.call === 'post') return false
      const { request } = difference
      if (request.method !== 'OPTIONS' || !isRouted(request)) return false
      if (given.redirect === 'none') return surplusOf(request, scene) <= 1
      const reads = worker.requests.filter((one) => one.url === request.url && isRead(one))
      return requestsLike(request, worker).length <= reads.length
    },
  },
  {
    sentence:
      "With any worker, WebKit leaves out its own cache's validators, and may change an element's `Accept` or `Origin`. It shows an `XMLHttpRequest` the headers that CORS hides after a redirect, and with `instant` it may ask for the app's page twice.",
    excuses(difference, scene) {
      const { engine, given, worker } = scene
      if (engine !== 'webkit') return false
      if (difference.kind === 'extra request') {
        const { request } = difference
        return given.setup === 'instant' && isVisit(request) && surplusOf(request, scene) <= 1
      }
      if (difference.kind === 'result') {
        const isHidden =
          /^header (access-control-|cross-origin-)/.test(difference.field) && !difference.without
        return isHidden && given.asker === 'xhr' && given.redirect !== 'none'
      }
      if (difference.kind !== 'request') return false
      const { field, with: value, request } = difference
      const isRedirected = isRedirectTarget(request)
      if (field === 'if-none-match') return isRedirected || (!value && request.url === worker.url)
      if (!isOneOf(given.asker, SUBRESOURCES)) return false
      if (field === 'accept') return isRedirected && value === '*/*'
      return field === 'origin' && !value && hasShell(given) && request.url.startsWith('app/')
    },
  },
]
