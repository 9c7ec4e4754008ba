import type { ServerResponse } from 'node:http'
import { expect } from '@playwright/test'
import { FRESH } from './page.js'

export const MIB = 1024 * 1024

/** How much of a body the other end has taken. */
interface Flow {
  bytes: number
  closed: boolean
}

/** Writes for as long as the other end takes it, and counts what it took. */
export function pour(response: ServerResponse, total = Infinity): Flow {
  const flow = { bytes: 0, closed: false }
  const chunk = Buffer.alloc(64 * 1024, 'x')
  const write = (): void => {
    while (flow.bytes < total && !flow.closed) {
      flow.bytes += chunk.length
      if (!response.write(chunk)) return
    }
    response.end()
  }
  response.writeHead(200, FRESH)
  response.on('drain', write).on('close', () => Object.assign(flow, { closed: true }))
  write()
  return flow
}

/** Waits until a flow has stopped, and expects it to be no further than buffers explain beyond what the page has `taken`. */
export async function untilStalled(flow: Flow, taken = 0): Promise<void> {
  const seen: number[] = []
  const hasStalled = (): boolean => seen.push(flow.bytes) > 5 && seen.at(-5) === flow.bytes
  await expect.poll(hasStalled, { intervals: [100], timeout: 60_000 }).toBe(true)
  // Chromium itself reads about 60 MiB ahead of any `fetch`, and there are two: the page's and the worker's.
  expect(flow.bytes - taken).toBeLessThan((2 * 64 + 32) * MIB)
}
