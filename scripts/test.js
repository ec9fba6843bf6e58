// `npm test [-- vitest's arguments]` installs what is missing, then runs the tests.
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { installNpmPackages, root } from './setup.js'
import { installSystemPackages } from './system-packages.js'

installNpmPackages()
installSystemPackages()

const vitest = path.join(root, 'node_modules/vitest/vitest.mjs')
process.argv.splice(1, 1, vitest, 'run')
await import(pathToFileURL(vitest).href)
