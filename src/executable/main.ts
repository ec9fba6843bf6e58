// The executable starts here. Node keeps a code cache only for this one script, so the rest are loaded as assets, each
// with a cache of its own, and only when they are needed.
import { Script } from 'node:vm'
import { type Packed, PROGRAM_VARIABLE } from '../common/executable.js'
import { loadAddon } from './addon.js'

interface Module {
  exports: unknown
}

const modules = new Map<string, Module>()

const packed: Packed = {
  file(name) {
    const asset = process.getBuiltinModule('node:sea').getRawAsset(name)
    // Node's types allow a string, which it never is.
    return typeof asset === 'string' ? Buffer.from(asset) : Buffer.from(asset)
  },
  // It never looks on the disk, so a node_modules folder that is lying about changes nothing.
  // eslint-disable-next-line local/import-layers -- the names are those of imports that the linter has checked
  require: name => process.getBuiltinModule(name) ?? (modules.get(name) ?? load(name)).exports
}

function load(name: string): Module {
  const module = { exports: {} }
  if (name.endsWith('.node')) loadAddon(module, packed.file(name))
  else {
    const options = { cachedData: packed.file(`${name}.cache`) }
    const wrapper: unknown = new Script(packed.file(`${name}.js`).toString(), options).runInThisContext()
    if (typeof wrapper === 'function') Reflect.apply(wrapper, module.exports, [module, packed])
  }
  modules.set(name, module)
  return module
}

const program = process.env[PROGRAM_VARIABLE]
packed.require(program ? `programs/${program}` : 'cli')
