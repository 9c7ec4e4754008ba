import { expect, test } from '../../support/fixtures.js'
import { buildApp, FRAMEWORKS } from './build-app.js'

// The same app in each framework: a filter, a list with a "More" button, and a heading that is one watched value.
for (const framework of FRAMEWORKS) {
  test.describe(framework, () => {
    let problems = []
    let held = []

    test.beforeEach(async ({ page, origin }) => {
      problems = []
      held = []
      page.on('pageerror', (error) => problems.push(error.message))
      page.on('console', (message) => /error|warning/.test(message.type()) && problems.push(message.text()))

      let suffix = ''
      const headers = { 'cache-control': 'max-age=600' }
      origin.on('/api/rows', async ({ query }) => {
        const [filter, number] = [query.get('filter'), Number(query.get('page') ?? 1)]
        if (filter === 'slow') await new Promise((release) => held.push(release))
        const link = `<?filter=${filter}&page=${number + 1}>; rel="next"`
        return { json: [`${filter} ${number}${suffix}`], headers: { ...headers, link } }
      })
      origin.on(/^\/api\/rows\/\w+$/, ({ method, path }) => {
        if (method === 'PATCH') suffix = ' edited'
        return { json: `about ${path.split('/').at(-1)}${suffix}`, headers }
      })
      await page.goto('/')
      await page.addScriptTag({ content: await buildApp(framework) })
      await expect(page.getByRole('listitem')).toHaveText(['all 1'])
      await expect(page.getByRole('heading')).toHaveText('about all')
    })

    test.afterEach(() => expect(problems).toEqual([]))

    test('shows page one from one request, and then more', async ({ page, origin }) => {
      expect([origin.count('/api/rows'), origin.count('/api/rows/all')]).toEqual([1, 1])
      await page.getByRole('button', { name: 'More' }).click()
      await expect(page.getByRole('listitem')).toHaveText(['all 1', 'all 2'])
      await expect(page.getByRole('status')).toHaveText('ready')
    })

    test('drops the result of a filter that changed while its page was loading', async ({ page }) => {
      await page.getByRole('textbox').fill('slow')
      await expect.poll(() => held.length).toBe(1)
      await expect(page.getByRole('listitem')).toHaveCount(0)
      await expect(page.getByRole('status')).toHaveText('loading')

      await page.getByRole('textbox').fill('quick')
      await expect(page.getByRole('listitem')).toHaveText(['quick 1'])
      held[0]()
      await page.getByRole('button', { name: 'More' }).click()
      await expect(page.getByRole('listitem')).toHaveText(['quick 1', 'quick 2'])
      await expect(page.getByRole('heading')).toHaveText('about quick')
    })

    test('follows a write while it is mounted, and not after', async ({ page, origin }) => {
      const write = () => page.evaluate(() => app.api.patch('rows/all').json())
      await write()
      await expect(page.getByRole('listitem')).toHaveText(['all 1 edited'])
      await expect(page.getByRole('heading')).toHaveText('about all edited')

      await page.evaluate(() => app.unmount())
      const before = origin.count('/api/rows')
      for (let round = 0; round < 5; round++) await write()
      expect(origin.count('/api/rows')).toBe(before)
    })
  })
}
