// `npm run test:container [-- vitest's arguments]` installs what is missing, then hands over to test/container/main.ts.
import { register } from 'node:module'
import { installNpmPackages, stop } from './setup.js'
import { installSystemPackages } from './system-packages.js'

if (process.getuid?.() !== 0) stop('debootstrap needs root. Run this with sudo.')
installNpmPackages()
const forContainers = ['debootstrap', 'podman', 'podman-compose', 'runc', 'iptables', 'iproute2']
installSystemPackages([...forContainers, 'python3-libtorrent', 'ffmpeg', 'openssl'])
register('./typescript-hooks.js', import.meta.url)
await import('../test/container/main.js')
