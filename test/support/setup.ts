import { aroundAll, aroundEach } from 'vitest'
import { cleanUpEverything, withCleanup } from './cleanup.js'

aroundAll(runFile => withCleanup(runFile))
aroundEach(runTest => withCleanup(runTest))

// Programs run in process groups of their own, which Ctrl-C does not reach.
process.once('SIGINT', () => void cleanUpEverything().finally(() => process.exit(1)))
