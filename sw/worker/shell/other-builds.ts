import { withoutQuery } from '../../../src/base/http/urls.js'
import { isPagePath } from '../../../src/protocol/shell-file.js'
import { browserLifetime } from './copies.js'
import { noteKey, readNote, type StoredBuild, withLock } from './stored-build.js'

declare const self: ServiceWorkerGlobalScope

/** Files that the active build does not have, when it first found them, and the tabs that might ask for them. */
interface Leftovers {
  keys: string[]
  since?: number
  clientIds: string[]
}

/** However long a host lets browsers keep its pages, old builds must not fill the device. */
const LONGEST_STAY_MS = 30 * 24 * 3600 * 1000

/** Whether the files of other builds were there when the active worker last looked. */
export const hasLeftovers = async ({ cacheName }: StoredBuild): Promise<boolean> =>
  !!(await readNote(cacheName, 'leftovers'))

/**
 * Deletes the files of other builds once the browser's own cache can no longer give their page, and every tab that
 * might ask for them has closed. `shown` is a visit's page. Before there has been one, the files are only noted.
 */
export function removeOtherBuilds(build: StoredBuild, shown?: Response): Promise<void> {
  const { cacheName, files } = build
  return withLock(cacheName, async () => {
    // The next build's files are among them, and it may share some with an old one.
    if (self.registration.installing || self.registration.waiting || !(await caches.has(cacheName))) return
    const cache = await caches.open(cacheName)
    const own = new Set(files.map(({ key }) => key))
    const isOther = (key: string): boolean => !own.has(key) && !key.startsWith(noteKey(''))
    const others = (await cache.keys()).map(({ url }) => url).filter(isOther)
    if (!others.length) return void (await cache.delete(noteKey('leftovers')))

    const now = Date.now()
    const pageKeys = [...others, build.appPage?.key ?? ''].filter((key) => isPagePath(withoutQuery(key)))
    const pages = [shown, ...(await Promise.all(pageKeys.map((key) => build.read(key))))]
    const stayMs = Math.max(...pages.map((page) => (page ? browserLifetime(page, now) : 0)))
    const mayBeShown = (since = 0): boolean => !shown || now - since < Math.min(stayMs, LONGEST_STAY_MS)

    const clients = await self.clients.matchAll({ type: 'all', includeUncontrolled: true })
    const open = clients.map(({ id }) => id)
    const noted: Leftovers[] = JSON.parse((await readNote(cacheName, 'leftovers')) ?? '[]')
    const known = new Set(noted.flatMap(({ keys }) => keys))
    const needed = [...noted, { keys: others.filter((key) => !known.has(key)), since: now, clientIds: open }]
      .map(({ keys, since, clientIds }) => ({
        keys: keys.filter(isOther),
        since,
        clientIds: mayBeShown(since) ? open : clientIds.filter((id) => open.includes(id)),
      }))
      .filter(({ keys, since, clientIds }) => keys.length && (clientIds.length || mayBeShown(since)))

    const kept = new Set(needed.flatMap(({ keys }) => keys))
    for (const key of others) if (!kept.has(key)) await cache.delete(key, { ignoreVary: true })
    await cache.put(noteKey('leftovers'), new Response(JSON.stringify(needed)))
  })
}
