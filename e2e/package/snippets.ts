import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../../scripts/entries.js'

/** A `ts` or `tsx` block of a Markdown file or of a doc comment. */
export interface Snippet {
  page: string
  /** The line of its opening fence. */
  line: number
  language: string
  code: string
  /** The file that its first line names, as in `// src/api.ts`. */
  path: string | undefined
}

/** The TypeScript blocks of one page or source file, which is named from the repository's root. */
export function snippetsOf(page: string): Snippet[] {
  const content = readFileSync(join(ROOT, page), 'utf8')
  const text = page.endsWith('.md') ? content : content.replace(/^ *\* ?/gm, '')
  return [...text.matchAll(/^ *```(tsx?|typescript)\b.*\n([\s\S]*?)^ *```/gm)].map((match) => ({
    page,
    line: text.slice(0, match.index).split('\n').length,
    language: match[1] === 'tsx' ? 'tsx' : 'ts',
    code: match[2] ?? '',
    path: /^\/\/ (\S+\.tsx?)\n/.exec(match[2] ?? '')?.[1],
  }))
}

/** The README and every page under docs/, named from the repository's root. */
export function manualPages(): string[] {
  const pages = readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' }).map(
    (name) => `docs/${name}`,
  )
  return ['README.md', ...pages.filter((page) => page.endsWith('.md'))]
}

/** The files that a page's blocks name, by path. JavaScript counts too. */
export function filesOf(page: string): Record<string, string> {
  const blocks = readFileSync(join(ROOT, page), 'utf8').matchAll(
    /^```[jt]sx?\n(\/\/ (\S+\.[jt]sx?)\n[\s\S]*?)^```/gm,
  )
  return Object.fromEntries([...blocks].map(([, code, path]) => [path, code]))
}
