import { LONGEST_TIMER_MS, withDeadline } from '../../../src/base/async/deadline.js'
import { mapLimited } from '../../../src/base/async/queues.js'
import { readClone } from '../../../src/base/http/cloning.js'
import { isHtml } from '../../../src/base/http/media-types.js'
import { isPagePath, type ShellFile } from '../../../src/protocol/shell-file.js'
import { digest } from '../../storage/digest.js'
import { fateOf } from './choices.js'
import { isFresh, lastingHeaders } from './copies.js'
import { askForWorker, SILENCE_MS } from './host.js'
import { mayBePersonal, noteAppName, userMark } from './personal-pages.js'
import { type BuildFile, hasRevision, putCopy, type StoredBuild, withLock } from './stored-build.js'

/** Over HTTP/1.1 a host has six connections, and the page needs some. */
const DOWNLOADS_AT_ONCE = 4

interface Fetched {
  response: Response
  content: ArrayBuffer
  isAsBuilt: boolean
}

interface Download extends Fetched {
  file: BuildFile
  fate: ReturnType<typeof fateOf>
}

/** Works through files, a few at a time, and joins what each gives. */
export async function mapFiles<Result>(
  files: BuildFile[],
  work: (file: BuildFile) => Promise<Result[]>,
): Promise<Result[]> {
  return (await mapLimited(files, DOWNLOADS_AT_ONCE, work)).flat()
}

/** What two responses share if they have the same content and headers. It uses the response up. */
export const fingerprintOf = async (response: Response): Promise<string> =>
  lastingHeaders(response) + (await digest(await response.arrayBuffer()))

/** What `/about.html`, `/about/index.html` and `/about/` have in common: hosts redirect one to another. */
const pageName = (url: string): string => url.replace(/(\/index)?(\.html?)?\/?([?#].*)?$/i, '')

function pageFault({ url, loads = [] }: ShellFile, response: Response, html: string): string | undefined {
  const scripts = loads.filter((name) => !name.endsWith('.css'))
  // A host may have moved the styles into the page.
  const missing = (html.includes('.css') ? loads : scripts).find((name) => !html.includes(name))
  if (missing) return `does not name ${missing}, so it is of another release, or a sign-in page`
  const isElsewhere = response.redirected && pageName(response.url) !== pageName(url)
  return isElsewhere && !scripts.length ? `was redirected to ${response.url}` : undefined
}

/**
 * Why a download that differs from the build is not the file at all. Most differences are no fault: hosts fill
 * in config files, add to pages and recompress images.
 */
function faultOf(file: ShellFile, response: Response, content: ArrayBuffer): string | undefined {
  if (!response.ok) return `was answered with ${response.status}`
  if (isPagePath(file.url)) return pageFault(file, response, new TextDecoder().decode(content))
  // Many hosts send index.html for a file that they lack. Stored, it would stand in for that file for good.
  return isHtml(response) ? 'was answered with an HTML page' : undefined
}

/** Gives `undefined` if the request fails, which it also does for an error that has no CORS headers. */
async function fetchFile(
  file: BuildFile,
  cache: RequestCache,
  silenceMs: number,
): Promise<Fetched | undefined> {
  const stop = new AbortController()
  try {
    const response = await withDeadline(fetch(file.url, { cache, signal: stop.signal }), silenceMs)
    const content = await new Blob(await readClone(response, { silenceMs })).arrayBuffer()
    const isAsBuilt = (response.ok || isPagePath(file.url)) && (await hasRevision(content, file.revision))
    return { response, content, isAsBuilt }
  } catch (error) {
    stop.abort()
    // The browser's cache may hold what an `<img>` got, with no CORS headers.
    const mayBeCached = cache !== 'reload' && (error as Error).name === 'TypeError'
    return mayBeCached ? fetchFile(file, 'reload', silenceMs) : undefined
  }
}

/** Downloads a file. Where that fails it rejects, or gives no download if the app can do without the file. */
async function download(build: StoredBuild, file: BuildFile, isInstall: boolean): Promise<Download[]> {
  const copy = await build.read(file.key)
  const silenceMs = isInstall && !file.optional ? LONGEST_TIMER_MS : SILENCE_MS
  // The page has usually just loaded the hashed files, so the browser's cache is tried for those.
  const mode = copy ? 'no-cache' : file.hashed ? 'default' : 'reload'
  let fetched = await fetchFile(file, mode, silenceMs)
  if (mode === 'default' && fetched && !fetched.isAsBuilt)
    fetched = await fetchFile(file, 'reload', silenceMs)

  const fault = fetched
    ? !fetched.isAsBuilt && faultOf(file, fetched.response, fetched.content)
    : 'could not be fetched'
  if (!fetched || fault) {
    const status = fetched?.response.status ?? 0
    // On another origin, a missing file fails like a dropped connection.
    const mayPass = status ? status === 429 || status >= 500 : file.url.startsWith(`${origin}/`)
    if (file.optional && !(file.loadedByPage && mayPass)) return []
    throw new Error(`stillfresh: ${file.url} ${fault}. Deploy the whole build with sw.js.`)
  }

  // Some hosts send 404.html with the status that it is named for. Cache Storage refuses `Vary: *`.
  const { response, content, isAsBuilt } = fetched
  const rebuilt = (): Response =>
    new Response(content, { headers: [...response.headers].filter(([name]) => name !== 'vary') })
  const isFit = response.status === 200 && !response.headers.get('vary')?.includes('*')
  const fate = fateOf({
    isInstall,
    isAsBuilt,
    hasCopy: !!copy,
    isSame: !!copy && (await fingerprintOf(copy)) === (await fingerprintOf(rebuilt())),
    isFresh: isFresh(response, Date.now(), Date.now()),
  })
  return [{ file, fate, content, isAsBuilt, response: isFit ? response : rebuilt() }]
}

const isPersonal = ({ file, response, isAsBuilt }: Download): boolean =>
  !isAsBuilt && mayBePersonal(file.url, response)

const isUnhashedCode = ({ url, hashed, optional }: BuildFile): boolean =>
  !hashed && !optional && !isPagePath(url)

/** Whether the host still serves this build. In the middle of a deployment its page and `sw.js` disagree. */
async function isStillServed(build: StoredBuild, pages: Download[]): Promise<boolean> {
  const { appPage, id } = build
  if (appPage && !pages.some(({ file }) => file === appPage)) await download(build, appPage, false)
  return (await askForWorker(id)) === 'same'
}

/**
 * Downloads files and stores them. It rejects, with no page stored, if the host does not have this build.
 * `mark` is the `userMark` from before the work was asked for.
 */
export async function storeFiles(
  build: StoredBuild,
  files: BuildFile[],
  mark: string | undefined,
  isInstall = false,
): Promise<void> {
  const { cacheName } = build
  const cache = await caches.open(cacheName)
  await noteAppName(cache)
  // The pages are fetched first, since they tell which build the host has, and stored when all else is.
  const pageFiles = files.filter(({ url }) => isPagePath(url))
  const pages = await mapFiles(pageFiles, (file) => download(build, file, isInstall))
  const waiting = [...pages]
  const otherFiles = files.filter(({ url }) => !isPagePath(url))
  await mapLimited(otherFiles, DOWNLOADS_AT_ONCE, async (file) => {
    const [downloaded] = await download(build, file, isInstall)
    if (!downloaded || downloaded.fate === 'drop') return
    if (downloaded.fate === 'confirm' || isPersonal(downloaded)) waiting.unshift(downloaded)
    else await putCopy(cache, file.key, downloaded.response)
  })
  // With no hash in their names, edited code may be the next release's, ahead of its `sw.js`. Its chunks must match.
  if (waiting.some(({ file, fate }) => fate === 'confirm' && isUnhashedCode(file))) {
    const others = build.files.filter((file) => isUnhashedCode(file) && !files.includes(file))
    waiting.unshift(...(await mapFiles(others, (file) => download(build, file, false))))
  }
  if (waiting.some(({ fate }) => fate === 'confirm') && !(await isStillServed(build, pages))) {
    throw new Error('stillfresh: the host has another build')
  }
  await withLock(cacheName, async () => {
    const isSameUser = mark === (await userMark(cacheName))
    for (const downloaded of waiting) {
      const { file, response, fate } = downloaded
      if (fate !== 'drop' && (isSameUser || !isPersonal(downloaded))) await putCopy(cache, file.key, response)
    }
  })
}

/** Stores the files of a new build. An earlier one's copy serves if it is as built and its lifetime lasts. */
export async function installFiles(build: StoredBuild): Promise<void> {
  const { cacheName, files } = build
  const cache = await caches.open(cacheName)
  const mark = await userMark(cacheName)
  async function unlessStored(file: BuildFile): Promise<BuildFile[]> {
    const copy = await build.read(file.key)
    // A released worker's 404 would pass for the file at later visits.
    if (!copy) await cache.delete(file.key)
    const isFit = copy && (await build.isFresh(file.key, copy))
    return isFit && (await hasRevision(await copy.arrayBuffer(), file.revision)) ? [] : [file]
  }
  // The active worker may be deleting old files that this build has again.
  const needed = await withLock(cacheName, () => mapFiles(files, unlessStored))
  await storeFiles(build, needed, mark, true)
}
