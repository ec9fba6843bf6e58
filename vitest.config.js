import { defineConfig } from 'vitest/config'

export default defineConfig(({ mode }) => ({
  test: {
    // Those in test/windows need what `npm run test:windows` sets up.
    include: mode === 'windows' ? ['test/windows/*.test.ts'] : ['test/**/*.test.ts', '!test/windows/**'],
    globalSetup: 'test/support/global-setup.ts',
    setupFiles: 'test/support/setup.ts',
    testTimeout: 90_000,
    hookTimeout: 90_000
  }
}))
