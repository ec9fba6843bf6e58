import { execFileSync, spawnSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { isFastFile, withPrograms } from './fast-tier.js'
import { run } from './program.js'
import { tempDir } from './temp.js'

const ASK_FOR_LS = "console.log(child_process.spawnSync('ls').error?.code)"

test.each(['ls', '/bin/ls'])('a fast test cannot run %s', async program => {
  await expect(run(program, [])).rejects.toThrow('ENOENT')
  expect(() => execFileSync(program)).toThrow('ENOENT')
  expect(spawnSync(program).error?.code).toBe('ENOENT')
})

test('nor can a program that it starts', async () => {
  expect(await run('node', ['-e', ASK_FOR_LS])).toBe('ENOENT\n')
})

test('a tagged test in the same file can', { tags: 'system' }, async () => {
  expect(await run('/bin/ls', ['-d', '/'])).toBe('/\n')
  expect(await run('node', ['-e', ASK_FOR_LS])).toBe('undefined\n')
})

test('one that fails for want of a program is told about the tag', async () => {
  const failed = { result: { errors: [new Error()] } }
  const running = withPrograms(tempDir(), failed, async () => void spawnSync('ffmpeg'))
  await expect(running).rejects.toThrow(/cannot run ffmpeg\. Give it \{ tags: 'system' \}/)
})

test("a file's tag passes to those that import its code, however far away", () => {
  const dir = tempDir()
  const files = {
    tagged: ['// Why.', '// @module' + '-tag system'],
    helper: ['import {', '  a', "} from './tagged.js'"],
    far: ["import { b } from './helper.js'"],
    typed: ["import type { A } from './tagged.js'", "import { c } from './plain.js'"],
    plain: ["import { d } from './typed.js'"]
  }
  for (const [name, lines] of Object.entries(files)) fs.writeFileSync(path.join(dir, `${name}.ts`), lines.join('\n'))
  expect(Object.keys(files).filter(name => isFastFile(path.join(dir, `${name}.ts`)))).toEqual(['typed', 'plain'])
})
