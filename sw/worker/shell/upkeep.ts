// What the shell does in the background, so that it has what the host has.

import { createSerialQueue } from '../../../src/base/async/queues.js'
import { isPagePath } from '../../../src/protocol/shell-file.js'
import { runningCache } from '../running-cache.js'
import { fingerprintOf, installFiles, mapFiles, storeFiles } from './download.js'
import { askForWorker } from './host.js'
import { userMark } from './personal-pages.js'
import { type BuildFile, type StoredBuild, WITHDRAWN, withLock } from './stored-build.js'

/** Keeps a stored build in step with its host. Only `install` ever rejects. */
export interface Upkeep {
  install(): Promise<void>
  /** Begins a visit, in which each file is checked once, and for the user of this moment. */
  beginVisit(): Promise<void>
  /** Downloads what is missing: a page goes with its user, and many apps empty Cache Storage at a sign-out. */
  restore(): Promise<void>
  /** Replaces a file that a visit has used, if the host has changed it. `seen` is what the host gave that visit. */
  follow(file: BuildFile, seen: Response | undefined): Promise<void>
}

/** Marks the stored pages, which from then on stand in only where there is no network. A later download undoes it. */
async function markWithdrawn(build: StoredBuild): Promise<void> {
  for (const { key, url } of build.files) {
    const page = isPagePath(url) && (await build.read(key))
    if (!page || page.headers.has(WITHDRAWN)) continue
    const marked = new Response(await page.blob(), { headers: [...page.headers, [WITHDRAWN, '1']] })
    await (await caches.open(build.cacheName)).put(key, marked)
  }
}

/** Creates the upkeep of a build. */
export function createUpkeep(build: StoredBuild): Upkeep {
  const { cacheName, files } = build
  const checked = new Set<BuildFile>()
  let used = new Map<BuildFile, Response | undefined>()
  let mark: string | undefined
  const inTurn = createSerialQueue()

  /** In turn, so that tabs which open together download nothing twice. */
  function storeInTurn(choose: () => Promise<BuildFile[]>): Promise<void> {
    async function store(): Promise<void> {
      // Opening the cache would make it anew.
      if (runningCache.isRetired) return
      const chosen = await choose()
      if (chosen.length && !runningCache.isRetired) await storeFiles(build, chosen, mark)
    }
    async function explainFailure(): Promise<void> {
      if ((await askForWorker(build.id)) === 'withdrawn')
        await withLock(cacheName, () => markWithdrawn(build))
    }
    return inTurn(() => store().catch(explainFailure)).catch(() => {})
  }

  async function missingFiles(): Promise<BuildFile[]> {
    const keys = new Set((await (await caches.open(cacheName)).keys()).map(({ url }) => url))
    return files.filter(({ key }) => !keys.has(key))
  }

  function doubtfulFiles(): Promise<BuildFile[]> {
    const batch = used
    used = new Map()
    return mapFiles([...batch.keys()], async (file) => {
      const [seen, copy] = [batch.get(file), await build.read(file.key)]
      if (!copy) return []
      const isSound = seen
        ? (await fingerprintOf(seen)) === (await fingerprintOf(copy))
        : await build.isFresh(file.key, copy)
      return isSound ? [] : [file]
    })
  }

  return {
    async install() {
      await installFiles(build)
      for (const file of files) checked.add(file)
    },
    async beginVisit() {
      checked.clear()
      mark = await userMark(cacheName).catch(() => undefined)
    },
    restore: () => storeInTurn(missingFiles),
    async follow(file, seen) {
      if (checked.has(file) && !seen) return
      checked.add(file)
      used.set(file, seen)
      await storeInTurn(doubtfulFiles)
    },
  }
}
