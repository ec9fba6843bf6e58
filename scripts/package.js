// `npm run package` makes release/playhead. `-- --windows` makes release/playhead.exe, and `-- --node FILE` packs that Node.
import fs from 'node:fs'
import path from 'node:path'
import { parseArgs } from 'node:util'
import { build, installNpmPackages, root, stop } from './setup.js'

async function main() {
  const { values } = parseArgs({ options: { windows: { type: 'boolean' }, node: { type: 'string' } } })
  installNpmPackages()
  const { makeExecutable } = await import('./package/executable.js')
  const { windowsNode } = await import('./package/windows.js')
  const given = values.node && path.resolve(process.env.INIT_CWD ?? '.', values.node)
  const node = given ?? (values.windows && process.platform !== 'win32' ? windowsNode() : process.execPath)
  if (values.windows && !/\.exe$/i.test(node)) throw new Error(`--windows needs a node.exe, and ${node} is not one.`)
  build()
  const file = await makeExecutable(node, path.join(root, 'release'))
  console.log(`${file} (${Math.round(fs.statSync(file).size / 1e6)} MB)`)
}

await main().catch(error => stop(error instanceof Error ? error.message : String(error)))
