import { readFileSync } from 'node:fs'
import { defineConfig } from 'vitest/config'
import { BaseSequencer, type TestSpecification } from 'vitest/node'

const startsServers = ({ moduleId }: TestSpecification): number =>
  Number(/cache-setup|http-server/.test(readFileSync(moduleId, 'utf8')))

/** A mutant's run ends at its first failure, so the quick tests come first. */
class QuickFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return files.toSorted((a, b) => startsServers(a) - startsServers(b))
  }
}

export default defineConfig({
  test: {
    include: [
      'sw/cache/**/*.test.ts',
      'sw/controller/invalidation.test.ts',
      'src/client/auth/auth.test.ts',
      'src/client/send/*.test.ts',
    ],
    // These take seconds, and would do so for each mutant that survives.
    exclude: ['**/{interleavings,memory-use,sharing,at-scale}.test.ts'],
    sequence: { sequencer: QuickFirst },
    // Loading the modules anew for each file would take longer than most of the tests.
    isolate: false,
    // Many mutants hang.
    testTimeout: 5000,
    hookTimeout: 5000,
  },
})
