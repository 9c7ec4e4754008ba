import { sleep, waitAtMost } from '../../../src/base/async/deadline.js'
import { isHtml } from '../../../src/base/http/media-types.js'
import { cancelBody } from '../../../src/base/http/responses.js'
import { withoutQuery } from '../../../src/base/http/urls.js'
import { channelOf } from '../../../src/protocol/events.js'
import { isMetadata } from '../../../src/protocol/request-metadata.js'
import { looksHashed, type Shell } from '../../../src/protocol/shell-file.js'
import { createOwnRedirects } from '../own-redirects.js'
import { matches, resolvePatterns } from '../routes.js'
import { runningCache } from '../running-cache.js'
import { isFromDevice, type Plan, planFor, standsIn, type Visit } from './choices.js'
import { hostSpeaks, SILENCE_MS } from './host.js'
import {
  fetchNavigation,
  inFolderOf,
  isProbablyServers,
  isRedirected,
  isReload,
  mayHoldPage,
  pageUrlsFor,
  withPrompt,
} from './navigation.js'
import { hasLeftovers, removeOtherBuilds } from './other-builds.js'
import { erasePersonalPages } from './personal-pages.js'
import { type Received, receive } from './receive.js'
import { asAnswer, type BuildFile, folderOf, openBuild, unescaped, WITHDRAWN } from './stored-build.js'
import { createUpkeep } from './upkeep.js'

declare const self: ServiceWorkerGlobalScope

/** A fetch event, or a request that the cache has taken its metadata off. */
type FileEvent = Pick<FetchEvent, 'request'> & Partial<Pick<FetchEvent, 'clientId' | 'waitUntil'>>

/** A navigation's answer, with what the work in the background needs to know of it. */
interface Navigated {
  response: Response
  /** The page of the build that the visit has used, or would have used offline. */
  page?: BuildFile | undefined
  /** What the host gave for that page. */
  seen?: Response | undefined
  /** The request that the stored page has stood in for. */
  abandoned?: Promise<Response>
}

/** By then the page that a navigation replaces has gone, and the new one has what it needs to show. */
const SETTLE_MS = 1000

/** A page whose body takes longer may be one that the server streams, and should not be held up for long. */
const BODY_MS = 100

function listen(respond: (event: FetchEvent) => Promise<Response> | undefined): void {
  self.addEventListener('fetch', (event) => {
    const response = event.request.method === 'GET' && respond(event)
    if (response) event.respondWith(response)
  })
}

/**
 * Keeps the built app on the device, and answers for the files whose names hold a hash. Returns the function
 * that makes it answer for pages and other files, to be called after the worker's other `fetch` listeners.
 */
export function installShell(shell: Shell): () => void {
  const { instant, timeoutMs, hostPaths } = shell
  const { registration } = self
  const { scope } = registration
  const build = openBuild(shell)
  const upkeep = createUpkeep(build)
  const excluded = resolvePatterns(shell.exclude)
  const hashedFolders = new Set(build.files.filter(({ hashed }) => hashed).map(({ url }) => folderOf(url)))
  const visits = new Map<string | undefined, Visit>()
  const redirects = createOwnRedirects()
  /** Until it knows better, a worker that has just started has to look for an older build's files. */
  let mayHaveLeftovers = true

  const isExcluded = (url: string): boolean => excluded.some((pattern) => matches(pattern, url))

  function belongsToServer(url: string): boolean {
    const route = runningCache.findRoute(url)
    return isExcluded(url) || (!!route && route !== runningCache.findRoute(scope))
  }

  async function learnOfLeftovers(): Promise<void> {
    mayHaveLeftovers = await hasLeftovers(build)
  }

  async function answerNavigation(event: FetchEvent): Promise<Navigated> {
    const { request, resultingClientId } = event
    const { url } = request
    const ownPage = pageUrlsFor(url).map(build.find).find(Boolean)
    const page = ownPage ?? build.fallback
    const isSentOn = redirects.hasArrived(url)
    const claims = { belongsToServer: belongsToServer(url), isProbablyServers: isProbablyServers(request) }
    const reloads = isReload(request).then((reloads) => {
      if (reloads && !visits.has(resultingClientId)) visits.set(resultingClientId, 'reload')
      return reloads
    })
    // No other navigation waits for these: WebKit sends one again if its preload has to wait for the worker.
    const needsCopy = isSentOn || (instant && !claims.belongsToServer && !claims.isProbablyServers)
    const stored = page && needsCopy ? await build.read(page.key) : undefined
    const path = unescaped(url).slice(folderOf(location.href).length)
    const plan = planFor({
      isNavigation: true,
      ...claims,
      isSentOn,
      hasInstantCopy: !!stored && !stored.headers.has(WITHDRAWN),
      isReload: needsCopy && (await reloads),
      isElsewhere: ownPage
        ? !!stored && isRedirected(url, ownPage.url, stored)
        : hostPaths.some((pattern) => path.match(pattern)),
      hasOwnPage: !!ownPage,
      isTab: request.destination === 'document',
    })
    if (plan === 'copy' && stored) {
      visits.set(resultingClientId, isSentOn ? 'outage' : 'instant')
      return { response: asAnswer(stored, request), page }
    }

    // With a query, even the URL of a stored page may be that of a report or a download.
    const probeUrl = ownPage ? new URL(url).search && ownPage.url : build.appPage?.url
    const network = fetchNavigation(event).catch(() => Response.error())
    const { trouble, whole, speaks } = await awaitNavigation(network, plan, probeUrl)
    const ownCopy = trouble && page && (await build.read(page.key))
    const copy =
      ownCopy ?? (trouble === 'unreachable' && build.fallback && (await build.read(build.fallback.key)))
    if (!copy || !standsIn(plan, trouble, speaks || copy.headers.has(WITHDRAWN))) {
      const response = await withPrompt(event, await network)
      return { response, page: plan === 'server' ? undefined : page, seen: ownPage && whole }
    }

    network.then(cancelBody, () => {})
    if (trouble === 'late') noteHanging()
    visits.set(resultingClientId, 'outage')
    const moved = ownPage && ownCopy && inFolderOf(ownCopy.redirected ? ownCopy.url : ownPage.url, url)
    return { response: moved ? redirects.sendTo(moved) : asAnswer(copy, request), page, abandoned: network }
  }

  /** Waits until a navigation has its answer, or has none in time. Meanwhile it finds out whose the trouble is. */
  async function awaitNavigation(
    network: Promise<Response>,
    plan: Plan,
    probeUrl: string | undefined,
  ): Promise<Received & { speaks?: boolean }> {
    if (plan === 'server' || plan === 'patient') {
      return (await network).type === 'error' ? { trouble: 'unreachable' } : {}
    }
    const endsAt = performance.now() + timeoutMs
    const received = receive(network, timeoutMs, mayHoldPage)
    const early = await waitAtMost(
      Promise.race([received, network.then(() => sleep(BODY_MS))]),
      timeoutMs / 3,
    )
    if (early && (!early.trouble || early.trouble === 'unreachable')) return early

    const probe = hostSpeaks(probeUrl, endsAt - performance.now())
    return Promise.race([
      probe.then(async (speaks) => (speaks ? { speaks } : await received)),
      received.then(async (outcome) => (outcome.trouble ? { ...outcome, speaks: await probe } : outcome)),
    ])
  }

  /** Else the app's first reads would wait as long again. By the end of it they have found out for themselves. */
  function noteHanging(): void {
    runningCache.hangingOrigins?.add(origin)
    setTimeout(() => runningCache.hangingOrigins?.delete(origin), SILENCE_MS)
  }

  /** After a navigation: replaces what is missing or has changed, and deletes what no tab needs any more. */
  async function tidy(clientId: string, { response, page, seen, abandoned }: Navigated): Promise<void> {
    if (response.type === 'error') return
    await Promise.all([upkeep.beginVisit(), learnOfLeftovers()])
    const settled = sleep(SETTLE_MS)
    if (isFromDevice(visits.get(clientId))) {
      await settled
      // The page came from this cache, so if it is gone now, the app has just deleted it on purpose.
      if (!(await caches.has(build.cacheName))) return
    }
    const late = abandoned && (await waitAtMost(abandoned, SILENCE_MS))
    if (!abandoned || (late && late.type !== 'error' && late.status < 500)) {
      await Promise.all([upkeep.restore(), page && upkeep.follow(page, seen)])
    }
    await settled
    await removeOtherBuilds(build, response)
  }

  /** Gives `undefined` for a request that is none of the shell's business. */
  function answerFile(event: FileEvent, onlyHashed?: boolean): Promise<Response> | undefined {
    const { url, headers, destination } = event.request
    const file = build.find(url)
    if (!file && !mayHaveLeftovers && !registration.installing && !registration.waiting) return undefined
    // An older or a newer build may have stored it. Its name says only whether to look.
    const isAmongHashed = !file && hashedFolders.has(folderOf(url))
    const isHashed = file
      ? !!file.hashed
      : isAmongHashed && looksHashed(withoutQuery(url)) && ![...headers.keys()].some(isMetadata)
    const isCode = /script|style|work/.test(destination)
    const mayBeStored = file || (isCode && (isAmongHashed || url.startsWith(scope)))
    if (!isHashed && (onlyHashed || !mayBeStored)) return undefined

    const plan = planFor({
      isNavigation: false,
      belongsToServer: file ? isExcluded(url) : belongsToServer(url),
      isHashed,
      isListed: !!file,
      hasRange: headers.has('range'),
      startsWorker: destination.endsWith('worker'),
      visit: visits.get(event.clientId),
    })
    return plan === 'server' ? undefined : serveFile(event, file, plan, isHashed, isCode)
  }

  async function serveFile(
    event: FileEvent,
    file: BuildFile | undefined,
    plan: Plan,
    isHashed: boolean,
    isCode: boolean,
  ): Promise<Response> {
    const { request, clientId } = event
    const key = file?.key ?? withoutQuery(request.url)
    const visit = visits.get(clientId)
    function follow(seen?: Response): void {
      if (!file || visit === 'outage') return
      const followed = sleep(visit === 'instant' ? SETTLE_MS : 0).then(() => upkeep.follow(file, seen))
      event.waitUntil?.(followed)
    }

    const copy = await build.read(key, { ignoreSearch: !file && !isHashed })
    // The worker's own CSP may forbid what the page's allows, so the browser gets a try of its own.
    if (!copy)
      return fetch(request).catch((error) =>
        request.destination ? redirects.sendTo(request.url) : Promise.reject(error),
      )
    if (plan === 'copy' || (plan === 'fresh-copy' && (await build.isFresh(key, copy)))) {
      follow()
      return asAnswer(copy, request)
    }

    const network = fetch(request)
    const { trouble, whole } = await receive(network, timeoutMs, ({ status }) => status === 200)
    const response = !trouble && (await network)
    // What a release has taken off the server is answered with a 404, or with index.html.
    if (response && !((isCode || isHashed) && (response.status >= 400 || isHtml(response)))) {
      follow(whole)
      return response
    }
    network.then(cancelBody, () => {})
    return asAnswer(copy, request)
  }

  runningCache.eraseUserData = async (isFirstUser) => {
    await erasePersonalPages(build.cacheName)
    // Else an app whose host adds to its pages would not open offline after its first visit.
    if (isFirstUser) void upkeep.beginVisit().then(upkeep.restore)
  }
  self.addEventListener('install', (event) => event.waitUntil(upkeep.install()))
  self.addEventListener('activate', (event) =>
    event.waitUntil(
      Promise.allSettled([
        registration.navigationPreload?.enable(),
        removeOtherBuilds(build).then(learnOfLeftovers),
      ]),
    ),
  )
  listen((event) => {
    const { mode, url } = event.request
    if (mode === 'navigate') return undefined
    return redirects.hasArrived(url) ? void event.stopImmediatePropagation() : answerFile(event, true)
  })
  runningCache.fetchOffRoute = (request) =>
    (request.method === 'GET' && answerFile({ request })) || fetch(request)

  return () => {
    // A page that has no active worker yet can only announce its sign-out.
    channelOf(runningCache.name).listen((event, elsewhere) => {
      if (event.type === 'reset' && elsewhere && !registration.active)
        void erasePersonalPages(build.cacheName)
    })
    listen((event) => {
      if (event.request.mode !== 'navigate') return answerFile(event)
      // Each one is answered here: the browser has sent it already, and would send it again.
      const navigated = answerNavigation(event)
      const answer = navigated.then(({ response }) => response)
      event.waitUntil(navigated.then((result) => tidy(event.resultingClientId, result)).catch(() => {}))
      return answer
    })
  }
}
