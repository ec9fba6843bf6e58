// Run by the Node that is to be packed, since a code cache suits only the build of V8 that made it.
// It writes the cache of each script among the assets in config.json.
import fs from 'node:fs'
import v8 from 'node:v8'
import { Script } from 'node:vm'

/** @type {{ assets: Record<string, string> }} */
const { assets } = JSON.parse(fs.readFileSync('config.json', 'utf8'))

for (const [name, file] of Object.entries(assets)) {
  if (!name.endsWith('.js')) continue
  // Otherwise a function is compiled at its first call, and the cache would hold next to nothing.
  v8.setFlagsFromString('--no-lazy')
  const script = new Script(fs.readFileSync(file, 'utf8'), { filename: `playhead:${name}` })
  // V8 refuses a cache that was written under other flags.
  v8.setFlagsFromString('--lazy')
  fs.writeFileSync(`${file}.cache`, script.createCachedData())
}
