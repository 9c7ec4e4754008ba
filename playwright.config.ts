import { defineConfig } from '@playwright/test'

/** What `npm test` leaves to `npm run test:long`: soaks, tests that build several releases, and those that say so. */
const LONG = /soak\.spec|shell.(navigations|releases|users)\.spec|@long/

export default defineConfig({
  testDir: 'e2e',
  testMatch: '**/*.spec.ts',
  // They install five frameworks, so they have a command of their own.
  testIgnore: '**/e2e/suites/examples/**',
  projects: [
    { name: 'quick', grepInvert: LONG },
    { name: 'long', grep: LONG },
  ],
  globalSetup: './e2e/support/global-setup.ts',
  fullyParallel: true,
  workers: 2,
  forbidOnly: !!process.env.CI,
  timeout: 60_000,
  expect: { timeout: 15_000 },
  reporter: 'list',
  snapshotPathTemplate: '{testDir}/{testFileDir}/{arg}{ext}',
})
