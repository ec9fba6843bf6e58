// `npm test [-- vitest's arguments]` installs what is missing, then runs the tests.
import { installNpmPackages, runVitest } from './setup.js'
import { installSystemPackages } from './system-packages.js'

installNpmPackages()
installSystemPackages()
await runVitest()
