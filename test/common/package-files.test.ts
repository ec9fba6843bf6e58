import fs from 'node:fs'
import path from 'node:path'
import { execFileSync } from 'node:child_process'
import { build } from 'esbuild'
import { expect, test } from 'vitest'
import { assetsDir, packageVersion, publicDir } from '../../src/common/package-files.js'
import { tempDir } from '../support/temp.js'

const root = path.resolve(import.meta.dirname, '../..')

test('finds the built folders and the version from the source', () => {
  expect(publicDir()).toBe(path.join(root, 'dist/public'))
  expect(assetsDir()).toBe(path.join(root, 'dist/assets'))
  expect(packageVersion()).toBe(JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8')).version)
})

test.each(['dist/cli.js', 'dist/chunks/chunk.js'])('finds them from %s of an installed package', async chunk => {
  const installed = path.join(tempDir(), 'with space #1')
  const outfile = path.join(installed, chunk)
  const contents = `import * as files from './src/common/package-files.ts'
    console.log(files.publicDir() + '|' + files.packageVersion())`
  await build({ stdin: { contents, resolveDir: root }, bundle: true, platform: 'node', format: 'esm', outfile })
  fs.writeFileSync(path.join(installed, 'package.json'), '{ "type": "module", "version": "9.8.7" }')
  expect(execFileSync(process.execPath, [outfile], { encoding: 'utf8' })).toBe(`${installed}/dist/public|9.8.7\n`)
})
