// Module hooks that let Node 20 run the benchmarks' TypeScript where it lies.
import fs from 'node:fs'
import { fileURLToPath } from 'node:url'
import { transform } from 'esbuild'

/** @type {import('node:module').ResolveHook} */
export function resolve(specifier, context, nextResolve) {
  if (context.parentURL && specifier.startsWith('.') && specifier.endsWith('.js')) {
    const source = new URL(specifier.replace(/\.js$/, '.ts'), context.parentURL)
    if (fs.existsSync(source)) return nextResolve(source.href, context)
  }
  return nextResolve(specifier, context)
}

/** @type {import('node:module').LoadHook} */
export async function load(url, context, nextLoad) {
  if (!url.endsWith('.ts')) return nextLoad(url, context)
  const sourcefile = fileURLToPath(url)
  const { code } = await transform(fs.readFileSync(sourcefile), { loader: 'ts', target: 'node20.19', sourcefile })
  return { format: 'module', source: code, shortCircuit: true }
}
