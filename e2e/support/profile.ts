import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { type BrowserContext, chromium, type Page } from '@playwright/test'
import { chromiumOptions } from './chromium.js'

/** A browser whose storage is on disk and outlives it. */
export class Profile {
  readonly folder = mkdtempSync(join(tmpdir(), 'stillfresh-profile-'))
  #context: BrowserContext | undefined

  /** Starts the browser, closing it first if it runs, and returns its blank tab. */
  async launch(): Promise<Page> {
    await this.#context?.close()
    this.#context = await chromium.launchPersistentContext(this.folder, chromiumOptions())
    return this.#context.pages()[0] ?? this.#context.newPage()
  }

  /** Ends the browser as a crash would, with no time to finish a write. */
  async kill(): Promise<void> {
    const context = this.#context
    const session = await context?.browser()?.newBrowserCDPSession()
    if (!context || !session) throw new Error('The browser is not running')
    const { processInfo } = await session.send('SystemInfo.getProcessInfo')
    const closed = context.waitForEvent('close')
    for (const { id, type } of processInfo) if (type === 'browser') process.kill(id, 'SIGKILL')
    await closed
  }

  /** Closes the browser and deletes its storage. */
  async remove(): Promise<void> {
    await this.#context?.close()
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 })
  }
}
