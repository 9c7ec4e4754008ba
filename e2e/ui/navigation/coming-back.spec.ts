import { test as base, expect } from '../../support/fixtures.js'
import { buildScript } from '../frameworks/build-app.js'

let script = ''

const test = base.extend({
  /** Five pages of ten rows for each filter. `server.first` is the first row's text. */
  server: async ({ page, origin }, use) => {
    script ||= await buildScript(new URL('page.js', import.meta.url))
    const server = { first: 'row 1', reads: () => origin.count(/^\/api\//) }
    const cached = { 'cache-control': 'max-age=600' }
    origin.on('/app.js', { headers: { ...cached, 'content-type': 'text/javascript' }, body: script })
    origin.on('/', {
      headers: { ...cached, 'content-type': 'text/html' },
      body: '<!doctype html><link rel="icon" href="data:,"><body><script src="/app.js"></script><script>app.worker.ready.then(() => app.mount())</script>',
    })
    origin.on(/^\/api\//, ({ query }) => {
      const page = Number(query.get('page'))
      const json = Array.from({ length: 10 }, (_, index) =>
        page + index ? `row ${page * 10 + index + 1}` : server.first,
      )
      return {
        json,
        headers: {
          'cache-control': 'no-cache',
          ...(page < 4 && { link: `<?page=${page + 1}>; rel="next"` }),
        },
      }
    })
    const problems = []
    page.on('pageerror', (error) => problems.push(error.message))
    page.on('console', (message) => /hydrat/i.test(message.text()) && problems.push(message.text()))
    await use(server)
    expect([...problems, ...(await page.evaluate(() => app.errors))]).toEqual([])
  },
})

const rows = (page) => page.locator('p:visible')
const takeRenders = (page) => page.evaluate(() => app.renders.splice(0))

async function showThreePages(page, query) {
  await page.goto(`/?${query}#list/open`)
  for (const count of [10, 20]) {
    await expect(rows(page)).toHaveCount(count)
    await page.getByRole('button').click()
  }
  await expect(rows(page)).toHaveCount(30)
}

async function openDetail(page) {
  await page.getByRole('link', { name: 'row 28' }).click()
  await expect(page.getByRole('heading')).toBeVisible()
  await takeRenders(page)
}

for (const framework of ['React', 'Vue']) {
  test.describe(framework, () => {
    test('Back shows all the rows in the first render, at their position, and then validates them', async ({
      page,
      server,
    }) => {
      await showThreePages(page, framework)
      await page.getByRole('link', { name: 'row 28' }).scrollIntoViewIfNeeded()
      const position = await page.evaluate('scrollY')
      await openDetail(page)
      server.first = 'changed'
      await page.goBack()
      await expect(rows(page).first()).toHaveText('changed')
      await expect(page.locator('main')).toHaveAttribute('data-stale', 'false')
      expect(new Set(await takeRenders(page))).toEqual(new Set([30]))
      expect(position).toBeGreaterThan(2000)
      expect(await page.evaluate('scrollY')).toBe(position)
    })

    test('a filter that is changed back has its rows, until the user changes', async ({ page, server }) => {
      await showThreePages(page, framework)
      await page.evaluate(() => (location.hash = 'list/closed'))
      await expect(rows(page)).toHaveCount(10)
      await takeRenders(page)
      await page.goBack()
      await expect(rows(page)).toHaveCount(30)
      expect(await takeRenders(page)).not.toContain(0)

      await openDetail(page)
      server.first = 'of bob'
      await page.evaluate(() => app.worker.setUser('bob'))
      await page.goBack()
      await expect(rows(page).first()).toHaveText('of bob')
      expect(new Set(await takeRenders(page))).toEqual(new Set([0, 10]))
    })

    test('a reload offline shows the three pages in one step', async ({ page, origin, server: _ }) => {
      await showThreePages(page, framework)
      await page.evaluate(() => app.worker.stats())
      origin.on(/^\/api\//, (_request, response) => response.destroy())
      await page.reload()
      await expect(rows(page)).toHaveCount(30)
      await expect(page.locator('main')).toHaveAttribute('data-stale', 'true')
      expect(new Set(await takeRenders(page))).toEqual(new Set([0, 30]))
    })

    test('a late hydration is not disturbed by what is held', async ({ page, server: _ }) => {
      await showThreePages(page, framework)
      await page.evaluate(() => app.mount('<main data-stale="false"><button>More</button></main>'))
      await expect(rows(page)).toHaveCount(60)
    })

    test('a hidden list whose filter comes from the route reads nothing, and keeps its rows', async ({
      page,
      server,
    }) => {
      await showThreePages(page, `${framework}&keeps`)
      await openDetail(page)
      await page.evaluate(() => app.api.get('other').json())
      await page.goBack()
      await expect(rows(page)).toHaveCount(30)
      await page.evaluate(() => app.api.get('other').json())
      expect(server.reads()).toBe(3 + 2)

      await openDetail(page)
      await page.evaluate(() => (location.hash = 'list/closed'))
      await expect(rows(page)).toHaveCount(10)
    })
  })
}
