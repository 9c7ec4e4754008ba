import { defineConfig } from '@playwright/test'

/** The tag of the tests that `npm test` leaves to `npm run test:long`. */
const LONG = /@long/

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
