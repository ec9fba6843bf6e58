import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { defineConfig } from 'vitest/config'
import { isFastFile, TAGS } from './test/support/fast-tier.js'

/** The tests in these folders need what `npm run test:<folder>` sets up. */
const APART = ['windows', 'container']
const EVERY_TEST = { tags: TAGS, setupFiles: 'test/support/setup.ts', testTimeout: 90_000, hookTimeout: 90_000 }

/**
 * Loading src/ afresh for each file would take most of the tier's time, so files share a process unless they replace a
 * module. Tagged files are left out here, since vitest would load them first.
 */
function fastTier() {
  const fullPath = file => path.join(import.meta.dirname, file)
  const files = fs
    .readdirSync(fullPath('test'), { recursive: true })
    .map(file => `test/${file}`)
    .filter(file => file.endsWith('.test.ts') && isFastFile(fullPath(file)))
  const mocking = files.filter(file =>
    /\bvi\.(mock|doMock|resetModules)\(/.test(fs.readFileSync(fullPath(file), 'utf8'))
  )
  return {
    // These mostly wait on timers.
    maxWorkers: os.availableParallelism() + 4,
    projects: [
      { test: { ...EVERY_TEST, name: 'shared', include: files, exclude: mocking, isolate: false } },
      { test: { ...EVERY_TEST, name: 'alone', include: mocking } }
    ]
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    ...EVERY_TEST,
    include: APART.includes(mode) ? [`test/${mode}/*.test.ts`] : ['test/**/*.test.ts', `!test/{${APART}}/**`],
    globalSetup: 'test/support/global-setup.ts',
    // Most tests wait on other programs, so one worker for each core, where the default leaves a core free.
    maxWorkers: '100%',
    ...(mode === 'fast' && fastTier())
  }
}))
