import { type Client, createList, paginate } from '../../../../src/index.js'
import { type Row, showRows } from './show-rows.js'

/** Shows the first rows that a list has. */
export function showList(api: Client): void {
  let isShown = false
  createList(paginate<Row>(api, 'issues')).subscribe(({ items }) => {
    if (isShown || !items.length) return
    isShown = true
    showRows(items)
  })
}
