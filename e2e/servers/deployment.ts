import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer, request as sendRequest } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { test } from '@playwright/test'
import type { Handler, Origin } from '../../testing/origin.js'
import { htmlPage } from '../suites/outages/outages.js'
import { type ApiServer, startApiServer } from './api-servers.js'
import { NGINX, runNginx } from './nginx.js'

/** How the browser reaches the API. Directly, it meets each failure as it is. nginx turns a refusal into a 502. */
export const WAYS = ['directly', 'behind nginx'] as const

/** An app's files from a host that stays up, and a real server under `/api/` of the same origin. */
export interface Deployment {
  /** The origin that the browser opens. */
  url: string
  /** The server's own origin. */
  apiUrl: string
  /** Takes the server through one outage after another, and runs `check` in each. It does not come back. */
  inEachOutage(check: () => Promise<void>): Promise<void>
  /** Runs `check` while the server is frozen, and then lets it go on. */
  whileFrozen(check: () => Promise<void>): Promise<void>
  stopApi(): Promise<void>
}

/** Puts a server on another's origin. It adds nothing, and passes a broken connection on as one. */
function relayTo(port: number): Handler {
  return ({ method, url, headers, body }, response) => {
    const upstream = sendRequest({ host: '127.0.0.1', port, method, path: url, headers, agent: false })
    upstream.on('response', (reply) =>
      reply.pipe(response.writeHead(reply.statusCode ?? 0, reply.rawHeaders)),
    )
    upstream.on('error', () => response.destroy())
    response.on('close', () => upstream.destroy())
    upstream.end(body)
  }
}

/** Django builds its links from `Host`. Debian's `proxy_params` passes that on in the same way. */
const proxyDirectives = (files: Origin, apiUrl: string): string => `
  proxy_set_header Host $http_host;
  location / { proxy_pass ${files.url}; }
  location /api/ { proxy_pass ${apiUrl}; }`

async function withErrorPage(port: number, status: number, check: () => Promise<void>): Promise<void> {
  const server = createServer(htmlPage(status, 'Down for maintenance')).listen(port, '127.0.0.1')
  await once(server, 'listening')
  try {
    await check()
  } finally {
    server.close().closeAllConnections()
    await once(server, 'close')
  }
}

/** Runs `use` with a deployment whose files come from `files`. It skips the test if a program is not installed. */
export async function withDeployment(
  { server, way, files }: { server: ApiServer; way: (typeof WAYS)[number]; files: Origin },
  use: (deployment: Deployment) => Promise<void>,
): Promise<void> {
  const program = server.findProgram()
  test.skip(!program, `${server.name} is not installed`)
  test.skip(way === 'behind nginx' && !NGINX, 'nginx is not installed')
  test.skip(process.platform === 'win32', 'Windows has no signal that freezes a process')

  const folder = mkdtempSync(join(tmpdir(), 'stillfresh-deployment-'))
  const api = await startApiServer(program as string, server, folder)
  const apiUrl = `http://127.0.0.1:${api.port}`
  const nginx = way === 'behind nginx' ? await runNginx(folder, proxyDirectives(files, apiUrl)) : undefined
  if (!nginx) files.on(/^\/api\//, relayTo(api.port))

  async function whileFrozen(check: () => Promise<void>): Promise<void> {
    api.freeze()
    await test.step('the server is frozen', check)
    api.resume()
  }

  async function inEachOutage(check: () => Promise<void>): Promise<void> {
    await whileFrozen(check)
    await api.stop()
    await test.step('the server has stopped', check)
    for (const status of [503, 200])
      await test.step(`an error page answers with ${status}`, () => withErrorPage(api.port, status, check))
  }

  try {
    const url = nginx ? `http://127.0.0.1:${nginx.port}` : files.url
    await use({ url, apiUrl, inEachOutage, whileFrozen, stopApi: api.stop })
  } finally {
    await Promise.all([api.stop(), nginx?.stop()])
    rmSync(folder, { recursive: true, force: true })
  }
}
