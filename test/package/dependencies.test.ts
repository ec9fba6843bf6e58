import fs from 'node:fs'
import { isBuiltin } from 'node:module'
import path from 'node:path'
import { build } from 'esbuild'
import { expect, test } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }

const dist = path.resolve(import.meta.dirname, '../../dist')

async function packagesImportedBy(entry: string) {
  const options = { bundle: true, write: false, metafile: true, platform: 'node', format: 'esm' } as const
  const { metafile } = await build({ entryPoints: [path.join(dist, entry)], packages: 'external', ...options })
  const imports = Object.values(metafile.inputs).flatMap(({ imports }) => imports.filter(({ external }) => external))
  const names = imports.filter(({ path }) => !isBuiltin(path)).map(({ path }) => /^(@[^/]+\/)?[^/]+/.exec(path)[0])
  return [...new Set(names)].filter(name => name !== '<runtime>')
}

test('package.json declares just the packages that the library imports, and parse-torrent for its users', async () => {
  const imported = await packagesImportedBy('index.js')
  expect([...imported, 'parse-torrent'].sort()).toEqual(Object.keys(manifest.dependencies).sort())
})

test('their ranges let an app update them', () => {
  const ranges = Object.entries({ ...manifest.dependencies, ...manifest.optionalDependencies })
  expect(ranges.filter(([, range]) => !range.startsWith('^'))).toEqual([])
})

test('the licences name what the command and the page bundle, and nothing that stays outside', () => {
  const credited = fs.readFileSync(path.join(dist, 'THIRD-PARTY-LICENCES.txt'), 'utf8').match(/(?<=^-{80}\n\n)\S+/gm)
  expect(credited).toEqual(
    expect.arrayContaining(['express', 'body-parser', 'commander', 'preact', 'jassub', 'libbitsub'])
  )
  expect(credited.filter(name => name in manifest.optionalDependencies)).toEqual([])
})
