import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../../scripts/entries.js'

/** A block of TypeScript or JavaScript in a Markdown file or a doc comment. */
export interface Snippet {
  page: string
  /** The line of its opening fence. */
  line: number
  language: string
  code: string
  /** The file that its first line names, as in `// src/api.ts`. */
  path: string | undefined
}

function blocksOf(page: string): Snippet[] {
  const content = readFileSync(join(ROOT, page), 'utf8')
  const text = page.endsWith('.md') ? content : content.replace(/^ *\* ?/gm, '')
  return [...text.matchAll(/^ *```([jt]sx?|typescript)\b.*\n([\s\S]*?)^ *```/gm)].map((match) => ({
    page,
    line: text.slice(0, match.index).split('\n').length,
    language: match[1] === 'typescript' ? 'ts' : `${match[1]}`,
    code: match[2] ?? '',
    path: /^\/\/ (\S+\.[jt]sx?)\n/.exec(match[2] ?? '')?.[1],
  }))
}

/** The TypeScript blocks of one page or source file, which is named from the repository's root. */
export const snippetsOf = (page: string): Snippet[] =>
  blocksOf(page).filter(({ language }) => language.startsWith('ts'))

/** The README and every page under docs/, named from the repository's root. */
export function manualPages(): string[] {
  const pages = readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' }).map(
    (name) => `docs/${name}`,
  )
  return ['README.md', ...pages.filter((page) => page.endsWith('.md'))]
}

/** The files that a page's blocks name, by path. JavaScript counts too. */
export function filesOf(page: string): Record<string, string> {
  return Object.fromEntries(blocksOf(page).flatMap(({ path, code }) => (path ? [[path, code]] : [])))
}
