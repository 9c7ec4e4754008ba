import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { resolveConfig } from 'vite'
import { browsersWithout, GLOBALS, OLDEST_BROWSERS } from '../../scripts/browser-support/baseline.js'
import { findNewerApis } from '../../scripts/browser-support/find-newer-apis.js'
import { ROOT } from '../../scripts/entries.js'
import { PAGE_SCRIPT, READY_BUILT_SCRIPT } from '../../testing/test-page.js'
import { expect, test } from '../support/fixtures.js'

test("the oldest browsers are those in the docs, and none is newer than Vite's default target", async () => {
  const { target } = (await resolveConfig({ configFile: false }, 'build')).build
  const docs = readFileSync(join(ROOT, 'docs/guides/get-started.md'), 'utf8')
  for (const [browser, version] of Object.entries(OLDEST_BROWSERS)) {
    const name = browser.replace('safari_', '')
    const vites = target.find((entry) => entry.startsWith(name)).slice(name.length)
    expect(Number(version)).toBeLessThanOrEqual(Number(vites))
    expect(docs).toMatch(new RegExp(`${name} ${version}`, 'i'))
  }
})

test('the check of the source finds newer APIs by their types', () => {
  const folder = test.info().outputPath()
  mkdirSync(folder, { recursive: true })
  const source = `
    AbortSignal.any([])
    const { canParse } = URL
    new Response().bytes()
    Object.groupBy([], String)
    new Map().keys().toArray()
    new URLSearchParams().size
    for await (const chunk of new ReadableStream()) requestIdleCallback(chunk)
    // Optional API: nothing depends on it.
    Promise.withResolvers?.()
    Promise.any([new Map().size, AbortSignal.abort(), new Response().json(), { bytes: 1 }.bytes])
    export {}`
  writeFileSync(join(folder, 'planted.ts'), source)
  const compilerOptions = { lib: ['ESNext', 'DOM'], types: [] }
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
  expect(findNewerApis([join(folder, 'tsconfig.json')]).map((problem) => /: (\S+)/.exec(problem)[1])).toEqual(
    [
      'AbortSignal.any',
      'URL.canParse',
      'Response.bytes',
      'Object.groupBy',
      'Iterator.toArray',
      'URLSearchParams.size',
      'ReadableStream.@@asyncIterator',
      'requestIdleCallback',
    ],
  )
})

/** Deletes each global, or member of one, that is named. */
function remove(apis) {
  const owners = new Map(apis.map(([owner]) => [owner, globalThis[owner]]))
  for (const [owner, member] of apis) {
    const found = owners.get(owner)
    if (!member) Reflect.deleteProperty(globalThis, owner)
    else if (!found) continue
    else if (member.startsWith('@@'))
      Reflect.deleteProperty(found.prototype ?? {}, Symbol[member.slice(2)] ?? '')
    else if (member.endsWith('_static')) Reflect.deleteProperty(found, member.slice(0, -7))
    else Reflect.deleteProperty(member in (found.prototype ?? {}) ? found.prototype : found, member)
  }
}

test('the client, pagination and the worker run with every newer API deleted', async ({ page, origin }) => {
  const newer = Object.entries(GLOBALS).flatMap(([owner, feature]) =>
    [[undefined, feature], ...Object.entries(feature)]
      .filter(([, record]) => browsersWithout(record).length)
      .map(([member]) => [owner, member]),
  )
  const removal = `;(${remove})(${JSON.stringify(newer)});`
  origin.serveScript('/stillfresh.js', `${PAGE_SCRIPT}\n${removal}`)
  origin.serveWorker(`${READY_BUILT_SCRIPT}\n${removal}`)
  const headers = { 'cache-control': 'max-age=600' }
  origin.on('/api/rows', { json: [1], headers: { ...headers, link: '</api/rows?page=2>; rel=next' } })
  origin.on('/api/rows?page=2', { json: [2], headers })
  origin.on('/api/feed', { body: '1\n2\n', headers: { 'content-type': 'application/x-ndjson' } })
  origin.on('/api/hang', () => {})
  await page.goto('/')

  const result = await page.evaluate(async () => {
    const { createClient, createResource, paginate, registerWorker } = stillfresh
    const worker = registerWorker('/sw.js', { config: { routes: ['/api/'], offline: true } })
    await worker.ready
    await worker.setUser('a')
    const [ofClient, ofCall] = [new AbortController(), new AbortController()]
    const api = createClient('/api', { fetch: worker.fetch, signal: ofClient.signal })
    const rows = [await paginate(api, 'rows').toArray(), await paginate(api, 'rows').toArray()]
    await api.post('rows', { json: 3 })
    rows.push(await paginate(api, 'rows').toArray())
    const fed = []
    for await (const value of createResource(api).stream('feed')) fed.push(value)
    const hanging = [api.get('hang', { signal: ofCall.signal }), api.get('hang')].map((call) =>
      call.catch(String),
    )
    ofCall.abort('call')
    ofClient.abort('client')
    const left = [AbortSignal.any, URL.canParse, Response.prototype.bytes].filter(Boolean).length
    return { left, rows, fed, aborts: await Promise.all(hanging) }
  })
  expect(result).toEqual({ left: 0, rows: Array(3).fill([1, 2]), fed: [1, 2], aborts: ['call', 'client'] })
  expect(origin.count('/api/rows?page=2')).toBe(2)
})
