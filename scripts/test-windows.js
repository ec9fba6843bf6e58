// `npm run test:windows [-- vitest's arguments]` installs what is missing, then hands over to test/windows/main.ts.
import { register } from 'node:module'
import { installNpmPackages } from './setup.js'
import { installSystemPackages } from './system-packages.js'

installNpmPackages()
installSystemPackages(['wine', 'wine64', 'iproute2'])
register('./typescript-hooks.js', import.meta.url)
await import('../test/windows/main.js')
