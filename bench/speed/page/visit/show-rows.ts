/** A row of the list. */
export interface Row {
  title: string
}

/** Puts the rows in the page, and reports how long after the start of the navigation that was. */
export function showRows(rows: readonly Row[]): void {
  const items = rows.map(({ title }) => Object.assign(document.createElement('li'), { textContent: title }))
  document.querySelector('ul')?.replaceChildren(...items)
  const ms = performance.now()
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[]
  const titles = items.map(({ textContent }) => textContent)
  navigator.sendBeacon('/report', JSON.stringify({ ms, titles, isControlled: !!navigation?.workerStart }))
}
