import { defineConfig } from '@playwright/test'

export default defineConfig({
  globalSetup: '../../support/global-setup.ts',
  outputDir: '../../../test-results/examples',
  // One at a time: a framework's build uses every core.
  workers: 1,
  forbidOnly: !!process.env.CI,
  timeout: 600_000,
  expect: { timeout: 60_000 },
  reporter: 'list',
})
