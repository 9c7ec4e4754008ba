import type { ServerResponse } from 'node:http'

/** Answers a request in place of a server that cannot be reached or does not work. */
export type Outage = (request: unknown, response: ServerResponse) => void

/** An HTML page such as a proxy, a host or a portal sends. */
export function htmlPage(status: number, heading: string): Outage {
  return (_request, response) => {
    response.writeHead(status, { 'content-type': 'text/html' }).end(`<!doctype html><h1>${heading}</h1>`)
  }
}

/** The ways in which a read fails on a real network. */
export const OUTAGES = {
  reset(_request, response) {
    response.socket?.resetAndDestroy()
  },
  hang() {},
  'stalled body'(_request, response) {
    // Long enough that no browser holds it back to guess its type.
    const body = JSON.stringify({ rows: 'a row that never arrives '.repeat(400) })
    response.writeHead(200, { 'content-type': 'application/json', 'content-length': body.length })
    response.write(body.slice(0, body.length / 2))
  },
  '502 page': htmlPage(502, 'Bad Gateway'),
  '522 page': htmlPage(522, 'Connection timed out'),
  portal: htmlPage(200, 'Accept the terms to use this network'),
} satisfies Record<string, Outage>
