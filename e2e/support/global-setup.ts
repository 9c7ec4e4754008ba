import { findChromium } from './chromium.js'

/** Settles on a browser once, before Playwright's worker processes start and inherit the choice. */
export default function globalSetup(): void {
  process.env.CHROMIUM_PATH = findChromium()
}
