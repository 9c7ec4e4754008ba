import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['{src,sw,demo}/**/*.test.ts'],
    testTimeout: 30_000,
    hookTimeout: 30_000,
    // The default leaves a core idle, which is half of a small machine.
    maxWorkers: '100%',
    // Threads start sooner, but share each `BroadcastChannel`, so the caches of one file would hear another's.
    pool: 'forks',
  },
})
