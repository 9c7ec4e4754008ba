import { type Client, createList, type ListSnapshot, paginate } from '../../../src/index.js'
import { type Label, LISTING, pageOf } from '../resources.js'

/** What a list shows at one moment. */
export interface Look {
  /** One for each page on screen. */
  labels: Label[]
  /** Every page is there, and the list does not doubt any of them. */
  isSettled: boolean
  /** What was wrong with any snapshot since the last look. */
  faults: string[]
}

/** A list that a component keeps on screen, scrolled to its end. */
export interface ShownList {
  look(): Look
  dispose(): void
}

const firstRows = (items: readonly Label[]): Label[] =>
  items.filter((_row, index) => index % LISTING.rowsPerPage === 0)

function faultOf({ items }: ListSnapshot<Label>, url: string): string | undefined {
  const pages = firstRows(items)
  const expected = pages.flatMap((label, index) =>
    Array(LISTING.rowsPerPage).fill({ ...label, url: pageOf(url, index + 1) }),
  )
  if (JSON.stringify(items) !== JSON.stringify(expected))
    return 'rows that are missing, doubled or out of order'
  return new Set(pages.map(({ user }) => user)).size > 1 ? 'the rows of two users' : undefined
}

/** Shows the listing whose first page is `url`. */
export function showList(api: Client, url: string): ShownList {
  const list = createList(paginate<Label>(api, url))
  const faults = new Set<string>()
  list.subscribe((snapshot) => {
    const fault = faultOf(snapshot, url)
    if (fault) faults.add(fault)
    if (snapshot.hasMore && snapshot.status === 'ready') queueMicrotask(list.loadMore)
  })

  return {
    dispose: list.dispose,
    look() {
      const { items, status, stale } = list.getSnapshot()
      const labels = firstRows(items)
      const found = [...faults]
      faults.clear()
      return {
        labels,
        isSettled: status === 'ready' && !stale && labels.length === LISTING.pages,
        faults: found,
      }
    },
  }
}
