// Once an app has bundled express and the other CommonJS packages into an ES module, they have no `require` for Node's
// own modules. esbuild leaves one that throws unless there is a global one, so this supplies that. Anywhere else it
// does nothing. Every file of the built library imports it first, and calls it too: where a bundle is split, esbuild
// keeps the order only of files that use each other.
import { createRequire } from 'node:module'

export function supplyRequire() {
  if (typeof require !== 'function') return
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- to see whether it works
    require('node:path')
  } catch {
    globalThis.require = createRequire(import.meta.url)
  }
}

supplyRequire()
