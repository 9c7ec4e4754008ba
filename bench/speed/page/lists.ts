import { byCursor, createClient, createList, type List, paginate } from '../../../src/index.js'

interface Row {
  id: number
  title: string
}

const PAGE_SIZE = 50
const strategy = byCursor({ cursor: (rows: Row[]) => rows.at(-1)?.id, param: 'after' })

/** The transport is instant, so that the time is all the list's. */
function fetch({ url }: Request): Response {
  const after = Number(new URL(url).searchParams.get('after'))
  return Response.json(
    Array.from({ length: PAGE_SIZE }, (_, index) => ({ id: after + index + 1, title: 'A row' })),
  )
}

async function openList(rows: number): Promise<List<Row>> {
  const list = createList(paginate<Row>(createClient('/api', { fetch }), 'rows', { strategy }), {
    key: ({ id }) => id,
  })
  list.subscribe(() => {})
  while (list.getSnapshot().items.length < rows) await list.loadMore()
  return list
}

/** What the benchmark asks of lists. */
export const LIST_TASKS = {
  /** Gives the milliseconds for each further page of a list that has this many rows, in so many lists. */
  async loadPages(rows: number, pages: number, lists: number): Promise<number> {
    let elapsed = 0
    for (let count = 0; count < lists; count++) {
      const list = await openList(rows)
      const start = performance.now()
      for (let page = 0; page < pages; page++) await list.loadMore()
      elapsed += performance.now() - start
      if (list.getSnapshot().items.length !== rows + pages * PAGE_SIZE)
        throw new Error('The list has lost rows')
      list.dispose()
    }
    return elapsed / (pages * lists)
  },
}
