// `npm run test:fast [-- vitest's arguments]` runs the tests that are quick and need only Node and the npm packages.
import { installNpmPackages, runVitest } from './setup.js'

installNpmPackages()
await runVitest('--mode=fast', '--tags-filter=!system && !slow')
