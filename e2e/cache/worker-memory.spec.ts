import { freePort } from '../../testing/free-port.js'
import { launch } from '../suites/engines/launch.js'
import { DevTools } from '../support/devtools.js'
import { expect, test } from '../support/fixtures.js'

const FAILURES = 40

// Playwright's own browser would hide the fault, since a debugger reads the stack of each error.
test('the worker lets go of the requests that it has failed', async ({ origin, otherOrigin }) => {
  const downUrl = `${otherOrigin.url}/api/`
  await otherOrigin.stop()
  origin.serveWorker(`
    import { installWorker } from 'stillfresh/worker'

    const seen = []
    self.addEventListener('fetch', (event) => {
      if (event.request.url.startsWith('${downUrl}')) seen.push(new WeakRef(event.request))
      if (event.request.url.endsWith('/held'))
        event.respondWith(new Response(seen.filter((request) => request.deref()).length + ' of ' + seen.length))
    })
    installWorker({ routes: ['${downUrl}'] })`)
  origin.serveScript(
    '/stillfresh.js',
    `import { registerWorker } from 'stillfresh'

    async function run() {
      await registerWorker('/sw.js').ready
      for (let index = 0; index < ${FAILURES}; index++) await fetch('${downUrl}' + index).catch(() => {})
      for (;;) await fetch('/report?' + (await (await fetch('/held')).text()))
    }
    run()`,
  )
  const devtools = new DevTools(await freePort())
  let held = ''
  origin.on('/report', async ({ url }) => {
    held = decodeURIComponent(url.replace(/.*\?/, ''))
    await devtools.heapOf(`${origin.url}/sw.js`).catch(() => {})
    return {}
  })

  const browser = launch('chromium', origin.url, [devtools.flag])
  try {
    // The record of the outage keeps one read.
    await expect.poll(() => held).toBe(`1 of ${FAILURES}`)
  } finally {
    await browser.close()
  }
})
