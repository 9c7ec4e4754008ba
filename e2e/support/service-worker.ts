import type { Page } from '@playwright/test'

/** Stops the page's service worker, as the browser does with an idle one. The next event starts it again. */
export async function stopWorker(page: Page): Promise<void> {
  const session = await page.context().newCDPSession(page)
  await session.send('ServiceWorker.enable')
  await session.send('ServiceWorker.stopAllWorkers')
  await session.detach()
}

/** Reloads as Shift+Reload does, which leaves the page with no controller. */
export async function hardReload(page: Page): Promise<void> {
  const session = await page.context().newCDPSession(page)
  await Promise.all([page.waitForEvent('load'), session.send('Page.reload', { ignoreCache: true })])
  await session.detach()
}
