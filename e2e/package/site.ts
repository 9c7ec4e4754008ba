import { createHash } from 'node:crypto'
import { existsSync, readFileSync, statSync } from 'node:fs'
import { extname, join } from 'node:path'
import type { Origin } from '../../testing/origin.js'
import type { Reply } from '../../testing/reply.js'

const TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.css': 'text/css',
  '.json': 'application/json',
}

/** The reply for a file of a folder, if that has it. */
export function fileReply(folder: string, name: string, headers: Reply['headers']): Reply | undefined {
  const file = join(folder, name)
  if (!existsSync(file) || !statSync(file).isFile()) return undefined
  const body = readFileSync(file)
  const etag = `"${createHash('sha256').update(body).digest('hex').slice(0, 16)}"`
  return { headers: { 'content-type': TYPES[extname(file)] ?? 'text/plain', etag, ...headers }, body }
}

/**
 * Serves a folder under `base`, as a static host does, with `fallback` for the paths that it lacks. Unless `headers`
 * say otherwise, the browser's own cache may keep none of it.
 */
export function serveFolder(
  origin: Origin,
  folder: string,
  base = '/',
  fallback?: string,
  headers: Reply['headers'] = { 'cache-control': 'no-store' },
): void {
  origin.on(new RegExp(`^${base}(?!api/)`), ({ path }) => {
    const name = decodeURIComponent(path.slice(base.length))
    const replies = [name, `${name}.html`, `${name}/index.html`, fallback ?? name].map((candidate) =>
      fileReply(folder, candidate, headers),
    )
    return replies.find(Boolean) ?? { status: 404, body: 'Not found' }
  })
}

/** What the three pages of `/api/issues` hold together. */
export const ISSUES = [1, 2, 3, 4, 5, 6].map((id) => ({ id, title: `Issue ${id}` }))

/** Serves `/api/me`, which stays fresh and takes a PUT, and `/api/issues`, which is paged and stale at once. */
export function serveApi(origin: Origin): void {
  let me = { id: 'user-a', name: 'first' }
  origin.on('/api/me', ({ method, body }) => {
    if (method === 'PUT') me = { ...me, ...JSON.parse(body) }
    return { json: me, headers: { 'cache-control': 'max-age=600', etag: `"${me.name}"` } }
  })
  origin.on('/api/issues', ({ query }) => {
    const page = Number(query.get('page') ?? 1)
    const link = page < 3 ? { link: `</api/issues?page=${page + 1}>; rel="next"` } : {}
    return {
      json: ISSUES.slice(page * 2 - 2, page * 2),
      headers: { 'cache-control': 'max-age=0', etag: `"page-${page}"`, ...link },
    }
  })
}
