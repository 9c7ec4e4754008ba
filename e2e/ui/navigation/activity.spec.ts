import { expect, test } from '../../support/fixtures.js'

const APP = `
  import { Activity, createElement as h, memo, startTransition } from 'react'
  import { createRoot } from 'react-dom/client'
  import { createClient, paginate } from 'stillfresh'
  import { createCache } from 'stillfresh/cache'
  import { useList } from 'stillfresh/react'
  globalThis.cache = createCache()
  const api = createClient('/api', { fetch: cache.fetch })
  const List = memo(() => h('p', null, useList(() => paginate(api, 'rows')).items))
  let root
  globalThis.show = (mode) => {
    root ??= createRoot(document.body)
    startTransition(() => root.render(h(Activity, { mode }, h(List))))
  }`

test("Activity never shows the last user's rows again, even for one task", async ({ page, origin }) => {
  let user = 'ann'
  origin.serveScript('/stillfresh.js', APP)
  origin.on('/api/rows', () => ({ json: [user] }))
  await page.goto('/')
  await page.evaluate(() => cache.setUser('ann').then(() => show('visible')))
  await expect(page.locator('p')).toHaveText('ann')
  await page.evaluate(() => show('hidden'))
  await expect(page.locator('p')).toBeHidden()

  user = 'bob'
  await page.evaluate(async () => {
    await cache.setUser('bob')
    globalThis.seen = []
    const changes = { subtree: true, attributes: true, childList: true, characterData: true }
    const list = document.querySelector('p')
    new MutationObserver(() => seen.push(list.checkVisibility() && list.textContent)).observe(
      document.body,
      changes,
    )
    show('visible')
  })
  await expect(page.locator('p')).toHaveText('bob')
  expect(await page.evaluate('seen.join()')).not.toContain('ann')
})
