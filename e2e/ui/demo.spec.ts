import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { ROOT } from '../../scripts/entries.js'
import { test } from '../support/demo-server.js'
import { expect } from '../support/fixtures.js'

const issues = (page) => page.getByRole('region', { name: 'Issues' })
const rows = (page) => issues(page).getByRole('link')
const detail = (page) => page.getByRole('article')
const unsent = (page) => page.getByRole('region', { name: 'Unsent changes' })
const requests = (page) => page.getByRole('region', { name: 'Requests' }).getByRole('listitem')
const entries = (page) => page.getByRole('region', { name: 'Cache entries' }).getByRole('listitem')
const staleBadge = (within) => within.getByText(/^Stale copy, \d+ \w+ old$/)
const apiState = (page) => page.getByRole('status').filter({ hasText: /^API / })
const outageSwitch = (page, name) => page.getByRole('radio', { name, exact: true })
const scrollToEnd = (page) => issues(page).getByRole('button', { name: /^Load/ }).scrollIntoViewIfNeeded()

/** Opens the demo, and waits until its first page is shown and stored. */
async function open(page, url = '/') {
  await page.goto(url)
  await expect(rows(page)).toHaveCount(20)
  await expect(entries(page).filter({ hasText: /issues(?![/?])/ })).toHaveCount(1)
}

async function chooseOutage(page, name) {
  await outageSwitch(page, name).click()
  await expect(outageSwitch(page, name)).toBeChecked()
}

/** The worker's tries are up to 15 s apart. */
const RECOVERY = { timeout: 30_000 }

test('says where each answer came from: the network, the cache, or a 304', async ({ page, demo }) => {
  await open(page)
  await expect(requests(page)).toHaveText([/GET issues\s*network\s*\d+ ms/])
  await page.reload()
  await expect(requests(page).first()).toContainText('cache')
  await issues(page).getByRole('button', { name: 'Refresh' }).click()
  await expect(requests(page).first()).toContainText('validated')
  await page.getByRole('button', { name: 'Clear' }).click()
  await expect(requests(page).first()).toContainText('network')
  expect(demo.answers).toEqual([200, 304, 200].map((status) => `GET /api/issues ${status}`))
})

test('the list grows as it is scrolled, to its end', async ({ page }) => {
  await open(page)
  await page.getByRole('radio', { name: 'closed' }).check()
  await expect(rows(page).first()).toContainText('closed')
  for (const count of [40, 50]) {
    await scrollToEnd(page)
    await expect(rows(page)).toHaveCount(count)
  }
  await expect(issues(page).getByRole('status')).toHaveText('50 issues')
})

test('the filter has the old rows while it loads, results and an empty state', async ({ page, demo }) => {
  await open(page)
  await demo.set({ latencyMs: 5000 })
  await page.getByRole('searchbox').fill('side')
  await expect(issues(page).locator('[aria-busy=true] li').first()).toBeVisible()
  await demo.set({ latencyMs: 0 })
  await page.getByRole('searchbox').fill('sidebar focus')
  await expect(rows(page)).toHaveText(Array(2).fill(/sidebar loses focus/))
  await page.getByRole('searchbox').fill('no such thing')
  await expect(page.getByText('No issue matches this filter.')).toBeVisible()
})

test('an edit appears as text in the detail, the list and a second tab', async ({ page, context }) => {
  const otherTab = await context.newPage()
  for (const tab of [otherTab, page]) await open(tab, '/issues/199')
  await detail(page).getByLabel('Title').fill('<b>Edited</b>')
  await detail(page).getByRole('button', { name: 'Save' }).click()
  for (const tab of [page, otherTab]) {
    await expect(detail(tab).getByRole('heading', { level: 2 })).toHaveText('<b>Edited</b>')
    await expect(rows(tab).nth(1)).toContainText('<b>Edited</b>')
  }
  await detail(page).getByRole('button', { name: 'Close issue' }).click()
  await expect(rows(otherTab).nth(1)).toContainText('closed')
})

test('a refused edit and a missing issue are explained', async ({ page }) => {
  await open(page, '/issues/199')
  await detail(page).getByLabel('Title').fill('   ')
  await page.keyboard.press('Enter')
  await expect(unsent(page)).toContainText('A title cannot be empty.')
  await page.goto('/issues/9999')
  await expect(detail(page).getByRole('alert')).toContainText('There is no such issue.')
  await expect(page.getByRole('button', { name: 'Try again' })).toBeHidden()
})

async function submit(page, label, text) {
  await detail(page).getByLabel(label).fill(text)
  await page.keyboard.press('Enter')
}

test('an issue is created, edited and commented on in an outage, and arrives after a reload', async ({
  page,
}) => {
  await open(page)
  await chooseOutage(page, 'reset')
  await page.getByRole('button', { name: 'New issue' }).click()
  await submit(page, 'Title', 'First words')
  await expect(rows(page).first()).toContainText(/First words.*unsent/)
  await expect(detail(page).getByRole('heading', { level: 2 })).toHaveText('First words')
  await submit(page, 'Title', 'Better words')
  await submit(page, 'Your comment', 'From a tunnel')
  await expect(unsent(page)).toContainText('3 unsent changes')
  await page.reload()
  await expect(detail(page)).toContainText(/Better words.*From a tunnel/)

  await chooseOutage(page, 'none')
  await expect(rows(page).first()).toHaveText(/^Better words#401 · open · new\s*$/, RECOVERY)
  await expect(unsent(page)).toBeHidden()
  await rows(page).first().click()
  await page.reload()
  await detail(page).getByRole('button', { name: 'Show comments' }).click()
  await expect(detail(page).getByRole('region', { name: 'Comments' }).getByRole('listitem')).toHaveText([
    'From a tunnel',
  ])
})

test('a conflict can be resolved, a paused write retried, and a refused one discarded', async ({
  page,
  context,
}) => {
  const otherTab = await context.newPage()
  for (const tab of [otherTab, page]) await open(tab, '/issues/199')
  await chooseOutage(page, 'portal')
  await submit(otherTab, 'Title', 'Other words')
  await expect(unsent(page)).toContainText('Something other than the API answered.')
  await submit(page, 'Title', 'My words')
  await submit(page, 'Your comment', ' ')
  await expect(unsent(page)).toContainText('3 unsent changes')
  await chooseOutage(page, 'none')
  await unsent(page).getByRole('button', { name: 'Retry' }).first().click()

  await expect(unsent(page)).toContainText(/Theirs: Other words.*Yours: My words.*A comment cannot be empty/)
  await unsent(page).getByRole('button', { name: 'Keep mine' }).click()
  await expect(detail(otherTab)).toContainText(/My words.*revision 3/)
  await unsent(page).getByRole('button', { name: 'Discard' }).click()
  await expect(unsent(otherTab)).toBeHidden()
})

// What a plain request meets, and what the app says where no copy can stand in.
const OUTAGES = [
  ['reset', 'no response', 'The API cannot be reached.'],
  ['hang', 'silence', 'The API did not answer in time.'],
  ['stall', '200 application/json, unfinished', 'The API did not answer in time.'],
  ['502', '502 text/html', 'The server answered 502.'],
  ['522', '522 text/html', 'The server answered 522.'],
  ['portal', '200 text/html', 'The API cannot be reached.'],
]

/** Asks the API as this browser's visitor, but past the browser. */
async function askDirectly(context, demo) {
  const cookie = (await context.cookies()).map(({ name, value }) => `${name}=${value}`).join('; ')
  try {
    const signal = AbortSignal.timeout(3000)
    const response = await fetch(`${demo.url}/api/issues`, { headers: { cookie }, signal })
    const ending = await response.text().then(
      () => '',
      () => ', unfinished',
    )
    return `${response.status} ${response.headers.get('content-type').split(';')[0]}${ending}`
  } catch (error) {
    return error.name === 'TimeoutError' ? 'silence' : 'no response'
  }
}

for (const [outage, onTheWire, message] of OUTAGES) {
  const tag = onTheWire === 'silence' || onTheWire.endsWith('unfinished') ? ' @long' : ''
  test(`outage "${outage}": copies show with their age, the rest is explained, and all recovers${tag}`, async ({
    page,
    context,
    demo,
  }) => {
    test.slow()
    await demo.set({ maxAge: 0 })
    await open(page, '/issues/200')
    await expect(entries(page)).toHaveCount(2)
    await expect(apiState(page)).toHaveText('API answers')
    await chooseOutage(page, outage)
    expect(await askDirectly(context, demo)).toBe(onTheWire)

    await page.reload()
    await expect(apiState(page)).toHaveText('API is down')
    await expect(rows(page)).toHaveCount(20)
    await expect(detail(page)).toContainText('Steps to reproduce')
    for (const view of [issues(page), detail(page)]) await expect(staleBadge(view)).toBeVisible()
    await expect(page.getByRole('alert')).toHaveCount(0)

    await scrollToEnd(page)
    await expect(issues(page).getByRole('alert')).toContainText(message, RECOVERY)
    await expect(apiState(page)).toHaveText('API is down')
    await detail(page).getByRole('button', { name: 'Save' }).click()
    await expect(detail(page).getByText('unsent')).toBeVisible()

    await chooseOutage(page, 'none')
    await expect(apiState(page)).toHaveText('API answers', RECOVERY)
    await expect(rows(page)).toHaveCount(40, RECOVERY)
    await expect(staleBadge(page)).toHaveCount(0, RECOVERY)
  })
}

for (const outage of ['hang', 'stall']) {
  test(`the switch works while "${outage}" holds every connection, and releases them`, async ({
    page,
    demo,
  }) => {
    await open(page)
    await chooseOutage(page, outage)
    const ids = [1, 2, 3, 4, 5, 6, 7, 8]
    const read = page.evaluate(
      (ids) => Promise.all(ids.map(async (id) => (await (await fetch(`/api/issues/${id}`)).json()).id)),
      ids,
    )
    await expect.poll(demo.countOpen).toBe(6)
    await chooseOutage(page, 'none')
    expect(await read).toEqual(ids)
  })
}

test('an issue that a portal kept from loading opens once the portal is gone', async ({ page }) => {
  await open(page)
  await chooseOutage(page, 'portal')
  await rows(page).first().click()
  await expect(detail(page).getByRole('alert')).toContainText('Something other than the API answered.')
  await chooseOutage(page, 'none')
  await expect(detail(page)).toContainText('Steps to reproduce')
})

test('an outage leaves other visitors alone', async ({ page, profile, demo }) => {
  await open(page)
  await chooseOutage(page, 'reset')
  const otherVisitor = await profile.launch()
  await open(otherVisitor, demo.url)
  await expect(outageSwitch(otherVisitor, 'none')).toBeChecked()
})

test('the age is that of the copy, goes up, and is gone once the server confirms it', async ({ page }) => {
  const badges = page.getByText(/^Stored copy/)
  await open(page, '/issues/200')
  await expect(entries(page)).toHaveCount(2)
  await expect(badges).toHaveCount(0)
  const storedBy = Date.now()
  await expect.poll(() => Date.now() - storedBy).toBeGreaterThan(3000)

  await page.clock.install()
  await page.reload()
  await expect(badges).toHaveCount(2)
  for (const time of await badges.locator('time').all()) {
    // An age is counted in whole seconds.
    expect(Date.parse(await time.getAttribute('datetime'))).toBeLessThan(storedBy + 2000)
  }
  await page.clock.fastForward('05:00')
  await expect(badges).toHaveText(Array(2).fill('Stored copy, 5 min old'))
  await issues(page).getByRole('button', { name: 'Refresh' }).click()
  await expect(issues(page).getByText(/copy, /)).toBeHidden()
})

test('a user switch holds in both tabs, and offline each user has only their own', async ({
  page,
  context,
}) => {
  const otherTab = await context.newPage()
  for (const tab of [otherTab, page]) await open(tab)
  await chooseOutage(page, 'reset')
  await expect(outageSwitch(otherTab, 'reset')).toBeChecked()

  await page.getByRole('radio', { name: 'user-b' }).check()
  for (const tab of [page, otherTab]) {
    await expect(tab.getByRole('radio', { name: 'user-b' })).toBeChecked()
    await expect(issues(tab).getByRole('alert')).toContainText('The API cannot be reached.')
    await expect(rows(tab)).toHaveCount(0)
  }
  await expect(page.getByRole('region', { name: 'Cache entries' })).toContainText('0 of 1')
  await page.getByRole('radio', { name: 'user-a' }).check()
  for (const tab of [page, otherTab]) await expect(rows(tab).first()).toContainText('#200')

  await chooseOutage(page, 'none')
  await page.getByRole('radio', { name: 'user-b' }).check()
  for (const tab of [page, otherTab]) await expect(rows(tab).first()).toContainText('#400')
})

test('with the origin stopped and the browser restarted, it opens and shows the list as stale', async ({
  profile,
  demo,
}) => {
  await demo.set({ maxAge: 0 })
  const firstVisit = await profile.launch()
  await open(firstVisit, `${demo.url}/issues/199`)
  await expect(entries(firstVisit)).toHaveCount(2)
  const titles = await rows(firstVisit).allTextContents()
  await demo.stop()

  const page = await profile.launch()
  for (const path of ['/', '/issues/199']) {
    await page.goto(demo.url + path)
    await expect(rows(page)).toHaveText(titles)
    await expect(staleBadge(issues(page))).toBeVisible()
    await expect(page.getByText('The server is not running.')).toBeVisible()
  }
  await expect(detail(page)).toContainText('Steps to reproduce')
  await expect(staleBadge(detail(page))).toBeVisible()
})

test('an issue can be found, opened, edited and left by keyboard', async ({ page }) => {
  await open(page)
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key)
  }
  await press('Tab', 'Tab', 'Tab', 'Tab', 'Tab')
  await page.keyboard.type('#123')
  await expect(rows(page)).toHaveCount(1)
  await press('Tab', 'Tab', 'Tab', 'Tab', 'Enter')
  await expect(detail(page).getByLabel('Title')).toBeVisible()
  await press('Tab', 'Tab')
  await page.keyboard.type('Typed')
  await press('Enter')
  await expect(rows(page)).toContainText('Typed')
  await press('Escape')
  await expect(rows(page)).toBeFocused()

  await press('Enter')
  await expect(detail(page)).toBeFocused()
  await page.goBack()
  await expect(rows(page)).toBeFocused()
})

test('at phone width it shows one pane at a time, and nothing sticks out', async ({ page }) => {
  const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth)
  await page.setViewportSize({ width: 320, height: 640 })
  await page.goto('/')
  await rows(page).nth(12).click()
  await expect(detail(page).getByLabel('Title')).toBeInViewport()
  await expect(issues(page)).toBeHidden()
  expect(await overflow()).toBe(0)

  await page.getByRole('button', { name: 'Back to the list' }).click()
  await expect(rows(page).nth(12)).toBeInViewport()
  await page.getByRole('button', { name: 'Cache panel' }).click()
  await expect(requests(page).first()).toBeInViewport()
  expect(await overflow()).toBe(0)
})

test('serve.ts prints where it serves the demo, on another port if PORT is busy', async ({
  page,
  origin,
}) => {
  const env = { ...process.env, PORT: new URL(origin.url).port }
  const server = spawn(process.execPath, ['--import', 'tsx', 'demo/serve.ts'], {
    cwd: ROOT,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  try {
    const [line] = await once(createInterface(server.stdout), 'line')
    const [address] = /http:\/\/127\.0\.0\.1:\d+/.exec(line)
    expect(address).not.toBe(origin.url)
    await open(page, address)
  } finally {
    server.kill()
  }
})
