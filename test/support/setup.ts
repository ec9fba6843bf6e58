import { aroundAll, aroundEach } from 'vitest'
import { withCleanup } from './cleanup.js'

aroundAll(runFile => withCleanup(runFile))
aroundEach(runTest => withCleanup(runTest))
