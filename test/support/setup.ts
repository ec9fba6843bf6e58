import fs from 'node:fs'
import path from 'node:path'
import { aroundAll, aroundEach } from 'vitest'
import { cleanUpAndExit, withCleanup } from './cleanup.js'
import { isFastFile, withPrograms } from './fast-tier.js'
import { tempDir } from './temp.js'

/** For a file of the fast tier: a folder that holds Node and nothing else. */
let onlyNode: string | undefined

// eslint-disable-next-line no-empty-pattern -- vitest reads the names of fixtures from it
aroundAll((runFile, {}, { file }) =>
  withCleanup(() => {
    onlyNode = isFastFile(file.filepath) ? tempDir() : undefined
    if (onlyNode) fs.symlinkSync(process.execPath, path.join(onlyNode, 'node'))
    return withPrograms(onlyNode, file, runFile)
  })
)
aroundEach((runTest, { task }) =>
  withCleanup(() => withPrograms(task.tags?.length ? undefined : onlyNode, task, runTest))
)

// Programs run in process groups of their own, which Ctrl-C does not reach. This file runs again for each test file.
process.off('SIGINT', cleanUpAndExit).once('SIGINT', cleanUpAndExit)
