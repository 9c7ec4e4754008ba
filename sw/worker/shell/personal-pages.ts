// A page that differs from the build's may hold what the server wrote for one user, such as a token. So may any other
// file that the server calls private.
import { isPagePath, shellCacheName } from '../../../src/protocol/shell-file.js'
import { parseDirectives } from '../../controller/fields.js'
import { runningCache } from '../running-cache.js'
import { hasRevision, noteKey, REVISION_PARAM, readNote, withLock } from './stored-build.js'

/** Whether a file is its user's, where it differs from the build's. */
export const mayBePersonal = (path: string, { headers }: Response): boolean =>
  isPagePath(path) || parseDirectives(headers.get('cache-control') ?? '').has('private')

/** A value that changes with the user, by which a download can tell that it has been overtaken. */
export const userMark = (cacheName: string): Promise<string | undefined> => readNote(cacheName, 'user')

/** Notes the `name` of the app that a shell belongs to. Apps with the same one share their user. */
export const noteAppName = (cache: Cache): Promise<void> =>
  cache.put(noteKey('name'), new Response(runningCache.name))

async function eraseFrom(cacheName: string): Promise<void> {
  const cache = await caches.open(cacheName)
  // A full disk must not keep the pages from being deleted.
  await cache.put(noteKey('user'), new Response(crypto.randomUUID())).catch(() => {})
  for (const key of await cache.keys()) {
    const { pathname, searchParams } = new URL(key.url)
    const revision = searchParams.get(REVISION_PARAM)
    const copy = revision && (await cache.match(key))
    if (copy && mayBePersonal(pathname, copy) && !(await hasRevision(await copy.arrayBuffer(), revision)))
      await cache.delete(key)
  }
}

/** Deletes such pages, of every build and of every app that shares this one's user. */
export async function erasePersonalPages(ownCacheName: string): Promise<void> {
  for (const cacheName of await caches.keys()) {
    if (!cacheName.startsWith(shellCacheName(''))) continue
    const sharesUser =
      cacheName === ownCacheName || ((await readNote(cacheName, 'name')) ?? '') === runningCache.name
    if (sharesUser) await withLock(cacheName, () => eraseFrom(cacheName))
  }
}
