import { defineConfig } from 'vitest/config'

export default defineConfig(({ mode }) => ({
  test: {
    // Those in test/windows need what `npm run test:windows` sets up.
    include: mode === 'windows' ? ['test/windows/*.test.ts'] : ['test/**/*.test.ts', '!test/windows/**'],
    globalSetup: 'test/support/global-setup.ts',
    setupFiles: 'test/support/setup.ts',
    // Most tests wait on other programs, so one worker for each core, where the default leaves a core free.
    maxWorkers: '100%',
    testTimeout: 90_000,
    hookTimeout: 90_000
  }
}))
