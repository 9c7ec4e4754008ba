import type { Issue } from '../model.js'

const ISSUES_PER_USER = 200

// The lengths have no common factor, so stepping through all three at once repeats no title.
const PLACES = [
  'search box',
  'export dialog',
  'settings page',
  'date picker',
  'billing table',
  'sidebar',
  'upload form',
  'calendar',
  'comment editor',
  'dashboard',
  'share menu',
]
const PROBLEMS = [
  ['loses focus', 'accessibility'],
  ['shows old data', 'bug'],
  ['is slow to open', 'performance'],
  ['overlaps the header', 'design'],
  ['ignores the Escape key', 'accessibility'],
  ['forgets its state', 'bug'],
  ['stutters', 'performance'],
] as const
const OCCASIONS = [
  ['after a reload', 'Reload the page.'],
  ['on narrow screens', 'Make the window 360 pixels wide.'],
  ['in dark mode', 'Switch the system to dark mode.'],
  ['with a second tab open', 'Open the app in a second tab.'],
  ['at 200% zoom', 'Zoom the browser to 200%.'],
] as const

const cycle = <T>(values: readonly T[], index: number): T => values[index % values.length] as T

/** Makes up the issues of the user with this index, newest first. No two users share an id. */
export function generateIssues(userIndex: number): Issue[] {
  return Array.from({ length: ISSUES_PER_USER }, (_, index) => {
    const id = (userIndex + 1) * ISSUES_PER_USER - index
    const place = cycle(PLACES, id)
    const [problem, label] = cycle(PROBLEMS, id)
    const [occasion, preparation] = cycle(OCCASIONS, id)
    return {
      id,
      title: `The ${place} ${problem} ${occasion}`,
      state: id % 4 === 1 ? 'closed' : 'open',
      label,
      steps: [preparation, `Go to the ${place}.`, `See that it ${problem}.`],
      revision: 1,
    }
  })
}
