// What `restore` keeps across a reload: how many pages each list of this tab had. The pages come from the cache.
import { withStorage } from '../../base/web-storage.js'

const ITEM = 'stillfresh:lists'
const MAX_LISTS = 100

type Counts = [hash: number, pages: number][]

/** The text may hold a key or a search, so it is not stored. Two that hash alike only open with more or fewer pages. */
const hashOf = (text: string): number =>
  [...text].reduce((hash, char) => (Math.imul(hash, 31) + char.charCodeAt(0)) | 0, 0)

const readCounts = (storage: Storage): Counts => JSON.parse(storage.getItem(ITEM) ?? '[]')

/** The count of one list. */
export interface PageCount {
  get(): number
  set(pages: number): void
}

/** The count of the list that this text names, the same at each page load. */
export function pageCountOf(text: string): PageCount {
  const hash = hashOf(text)
  let known: number | undefined
  return {
    get: () =>
      (known ??= withStorage('sessionStorage', (storage) => new Map(readCounts(storage)).get(hash)) ?? 1),
    set(pages) {
      if (pages === known) return
      known = pages
      withStorage('sessionStorage', (storage) => {
        const others = readCounts(storage).filter(([other]) => other !== hash)
        storage.setItem(ITEM, JSON.stringify([...others.slice(1 - MAX_LISTS), [hash, pages]]))
      })
    },
  }
}
