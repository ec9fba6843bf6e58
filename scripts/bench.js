// `npm run bench [-- command] [flags]` installs what is missing, then hands over to bench/main.ts.
import { register } from 'node:module'
import { installNpmPackages } from './setup.js'

installNpmPackages()
register('./typescript-hooks.js', import.meta.url)
await import('../bench/main.js')
