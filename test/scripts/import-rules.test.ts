import fs from 'node:fs'
import path from 'node:path'
import { ESLint } from 'eslint'
import ts from 'typescript-eslint'
import { describe, expect, test } from 'vitest'
import { tempDir } from '../support/temp.js'

const eslint = new ESLint({ overrideConfig: ts.configs.disableTypeChecked })

async function complaints(filePath: string, code: string, linter = eslint) {
  const [{ messages }] = await linter.lintText(code, { filePath })
  return messages.filter(({ ruleId, fatal }) => fatal || ruleId?.startsWith('local/')).map(({ message }) => message)
}

const LOADING = [
  "import { a } from 'X'",
  "import 'X'",
  "export * from 'X'",
  "export { a } from 'X'",
  "await import('X')"
]
const OTHER_LOADING = ["require('X')", "createRequire(import.meta.url)('X')", "process.getBuiltinModule('X')"]
const TYPES = ["import type { A } from 'X'", "export type { A } from 'X'", "type A = import('X').A"]

describe.each([...LOADING, ...OTHER_LOADING, ...TYPES])('`%s`', form => {
  const importing = (file: string, name: string) => complaints(`src/${file}`, form.replace('X', name))

  test.each([
    ['app/new.ts', '../http/new.js', 'src/app may not import src/http.'],
    ['http/deep/new.ts', '../../adapters/one/new.js', 'src/http may not import src/adapters.'],
    ['playback/new.ts', './../app/new.js', 'src/playback may not import src/app.'],
    ['media/new.ts', '../engine/index.js', 'src/media may not import src/engine.'],
    ['http/new.ts', '../index.js', 'src/http may not import an entry point.'],
    ['adapters/one/new.ts', '../two/new.js', 'An adapter never imports another.'],
    ['adapters/one/deep/new.ts', '../../../cli/new.js', 'src/adapters may not import src/cli.'],
    ['unheard-of/new.ts', '../common/new.js', 'Give src/unheard-of its place among the layers.'],
    ['app/new.ts', '../engine/api/new.js', 'Use the interface, engine/index.js, and nothing behind it.'],
    ['engine/read/new.ts', '../../scheduler/new.js', 'Use the interface, scheduler/index.js, and nothing behind it.'],
    ['scheduler/new.ts', 'fs', 'The scheduler does no I/O.']
  ])('in %s, of %s, is refused', async (file, name, message) => {
    expect(await importing(file, name)).toEqual([message])
  })

  test.each([
    ['cli/new.ts', '../adapters/one/new.js'],
    ['adapters/one/deep/new.ts', '../new.js'],
    ['adapters/one/new.ts', '../../http/new.js'],
    ['http/new.ts', '../app/new.js'],
    ['engine/read/new.ts', '../../scheduler/index.js'],
    ['media/deep/new.ts', '../http/new.js'],
    ['net/new.ts', 'node:dgram']
  ])('in %s, of %s, is allowed', async (file, name) => {
    expect(await importing(file, name)).toEqual([])
  })

  test.each(['node:dgram', 'dns/promises', 'node:https', 'ws'])('of %s is for src/net, or for types', async name => {
    const expected = TYPES.includes(form) ? [] : [expect.stringContaining('Only src/net opens a socket')]
    expect(await importing('swarm/new.ts', name)).toEqual(expected)
  })
})

test('only src/net may fetch', async () => {
  const messagesIn = async (filePath: string) => (await eslint.lintText("await fetch('')", { filePath }))[0].messages
  expect(await messagesIn('src/cli/new.ts')).toMatchObject([{ message: expect.stringContaining('Only src/net') }])
  expect(await messagesIn('src/net/new.ts')).toEqual([])
})

test('any folder may listen, and none but src/net may dial', async () => {
  expect(await complaints('src/http/new.ts', "import { createServer, type Socket } from 'node:net'")).toEqual([])
  expect(await complaints('src/http/new.ts', "import { createServer, connect } from 'node:net'")).toHaveLength(1)
  expect(await complaints('src/http/new.ts', "import http from 'node:http'")).toHaveLength(1)
})

test.each(['await import(name)', 'await import(`../${name}.js`)'])(
  '`%s` is refused, as it could be anything',
  async code => {
    expect(await complaints('src/cli/new.ts', code)).toEqual([expect.stringContaining('plain string')])
  }
)

test.each([...LOADING, ...TYPES])('`%s` is refused where it closes a cycle, through other files too', async form => {
  const cwd = tempDir()
  fs.mkdirSync(path.join(cwd, 'bench'))
  const files = { a: '', b: form.replace('X', './c.js'), c: form.replace('X', './a.js'), d: '' }
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(cwd, `bench/${name}.ts`), text)
  const overrideConfigFile = path.join(import.meta.dirname, '../../eslint.config.js')
  const there = new ESLint({ cwd, overrideConfigFile, overrideConfig: ts.configs.disableTypeChecked })
  const importingB = (filePath: string) => complaints(filePath, form.replace('X', './b.js'), there)
  expect(await importingB('bench/a.ts')).toEqual(['Import cycle: bench/b.ts -> bench/c.ts -> bench/a.ts'])
  expect(await importingB('bench/d.ts')).toEqual([])
})
