import { once } from 'node:events'
import type { ServerResponse } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { waitAtMost } from '../../../src/base/async/deadline.js'
import type { Received } from '../../../testing/origin.js'
import type { Reply } from '../../../testing/reply.js'
import { htmlPage } from './content.js'

/** The worker's `timeoutMs`: short, but more than an ordinary answer takes on a busy machine. */
export const TIMEOUT_MS = 1000

const SLOW_MS = 1.5 * TIMEOUT_MS
const TRICKLED_PARTS = 6
const MIB = 1024 * 1024

/** More than `offline` holds back. */
const HUGE_BYTES = 9 * MIB

/** More than that and all the buffers between the server and the page. */
const ENDLESS_MIB = 64

/** A reader that has taken nothing for this long has stopped. */
const STALL_MS = 3000

/** A request for a case's URL, with what it takes to answer it. */
export interface Exchange {
  request: Received
  response: ServerResponse
  /** How many requests for this URL the answer has had before. */
  earlier: number
  /** Counts the times that the page has asked. */
  version: number
  /** A 200 with content that the asker can use. */
  ok(headers?: Reply['headers'], version?: number): Reply & { body: Buffer }
  /** A redirect with the case's status, to a URL that gives such a 200. */
  redirect(to: 'here' | 'cdn' | 'sign-in'): Reply
  /** The attributes that keep a cookie to this twin. */
  cookieScope: string
  /** Adds to what the twins are compared by. */
  note(fact: string): void
}

/** How a healthy server answers: by code, or with a file of the app's build. */
export interface Answer {
  reply?(exchange: Exchange): Reply | Promise<Reply | undefined>
  /** Files to add to the build, and the path to ask for. */
  built?: { path: string; files: Record<string, string> }
  /** The page asks twice, since only the second time shows what the first one did. */
  twice?: boolean
}

const ATTACHMENT = { 'content-disposition': 'attachment; filename="report.txt"' }

/** A 200 that may be stored, and is stale at once. */
export const stale = ({ ok }: Exchange, version: number): Reply =>
  ok({ 'cache-control': 'max-age=0', etag: `"${version}"` }, version)

/** Asks for a password, unless the request has one. */
export const challenge = ({ headers }: Received, reply: Reply): Reply =>
  headers.authorization?.startsWith('Basic ')
    ? reply
    : {
        status: 401,
        headers: { 'www-authenticate': 'Basic realm="app"', 'content-type': 'text/html' },
        body: htmlPage('Who are you?'),
      }

/** Only the first request waits, so that ten reads stay cheap. */
async function slowly({ earlier }: Exchange, reply: Reply): Promise<Reply> {
  if (!earlier) await sleep(SLOW_MS)
  return reply
}

function oneTimeLink({ earlier, ok, redirect }: Exchange): Reply {
  const reply = earlier ? { ...ok(), status: 410 } : redirect('here')
  return { ...reply, headers: { ...reply.headers, 'cache-control': 'no-store' } }
}

function ranges({ request, ok }: Exchange): Reply {
  const { headers, body } = ok({ 'accept-ranges': 'bytes' })
  const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '') ?? []
  if (!first) return { headers, body }
  const end = last ? Number(last) : body.length - 1
  const range = { 'content-range': `bytes ${first}-${end}/${body.length}` }
  return { status: 206, headers: { ...headers, ...range }, body: body.subarray(Number(first), end + 1) }
}

function gzip({ request, ok }: Exchange): Reply {
  if (!request.headers['accept-encoding']?.includes('gzip')) return ok()
  return { ...ok({ 'content-encoding': 'gzip' }), body: gzipSync(ok().body) }
}

/** It takes longer than `timeoutMs` in all, but is never silent for that long. */
async function trickle({ response, earlier, ok }: Exchange): Promise<undefined> {
  const { headers, body } = ok()
  response.writeHead(200, headers).write(body)
  for (let part = 0; part < TRICKLED_PARTS; part++) {
    if (!earlier) await sleep(SLOW_MS / TRICKLED_PARTS)
    response.write(' ')
  }
  response.end()
}

async function endless({ response, ok, note }: Exchange): Promise<undefined> {
  const spaces = Buffer.alloc(MIB, ' ')
  // Chromium itself may read ahead of the page, unless the response is `no-store`.
  response.writeHead(200, ok({ 'cache-control': 'no-store' }).headers)
  for (let sent = 0; sent < ENDLESS_MIB; sent++) {
    if (!response.write(spaces) && !(await waitAtMost(once(response, 'drain'), STALL_MS))) return
  }
  note(`${ENDLESS_MIB} MiB were taken, of which the page read one chunk`)
}

/** What answers. */
export const ANSWERS = {
  ok: { reply: ({ ok }) => ok() },
  fresh: { twice: true, reply: ({ ok }) => ok({ 'cache-control': 'max-age=600' }) },
  unchanged: { twice: true, reply: (exchange) => stale(exchange, 1) },
  cookie: {
    twice: true,
    reply: ({ ok, version, cookieScope }) => ok({ 'set-cookie': `seen=${version}; ${cookieScope}` }),
  },
  empty: { reply: ({ ok }) => ({ ...ok(), body: '' }) },
  '204': { reply: () => ({ status: 204 }) },
  '404': { reply: ({ ok }) => ({ ...ok(), status: 404 }) },
  '500': { reply: ({ ok }) => ({ ...ok(), status: 500 }) },
  'password-prompt': { reply: ({ request, ok }) => challenge(request, ok()) },
  'known-password': { reply: ({ request, ok }) => challenge(request, ok()) },
  redirect: { reply: ({ redirect }) => redirect('here') },
  'redirect-to-cdn': { reply: ({ redirect }) => redirect('cdn') },
  'sign-in-wall': { reply: ({ redirect }) => redirect('sign-in') },
  'one-time-link': { reply: oneTimeLink },
  ranges: { reply: ranges },
  gzip: { reply: gzip },
  attachment: { reply: ({ ok }) => ok(ATTACHMENT) },
  'slow-attachment': { reply: (exchange) => slowly(exchange, exchange.ok(ATTACHMENT)) },
  slow: { reply: (exchange) => slowly(exchange, exchange.ok()) },
  trickle: { reply: trickle },
  huge: { reply: ({ ok }) => ({ ...ok(), body: Buffer.concat([ok().body, Buffer.alloc(HUGE_BYTES, ' ')]) }) },
  endless: { reply: endless },
  'built-folder': {
    built: {
      path: '/help',
      files: {
        'help/index.html': htmlPage('Help<script src="help.js"></script>'),
        'help/help.js': "document.title = 'The script has run'",
      },
    },
  },
  'built-large-page': {
    built: { path: '/report.html', files: { 'report.html': htmlPage(`Report<!--${' '.repeat(3 * MIB)}`) } },
  },
  'built-php': { built: { path: '/logout.php', files: { 'logout.php': htmlPage('Signed out') } } },
} satisfies Record<string, Answer>

/** Their names. */
export const ANSWER_NAMES = Object.keys(ANSWERS) as (keyof typeof ANSWERS)[]
