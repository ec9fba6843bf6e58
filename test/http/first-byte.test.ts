import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'

const DIST = path.join(import.meta.dirname, '../../dist')

/** The files that Node loads before the first line of `file` runs. */
function loadedWith(file, loaded = new Set()) {
  if (loaded.has(file)) return loaded
  loaded.add(file)
  for (const [, target] of fs.readFileSync(file, 'utf8').matchAll(/\b(?:from|import)\s*"(\.[^"]+\.js)"/g)) {
    loadedWith(path.join(path.dirname(file), target), loaded)
  }
  return loaded
}

const holds = text => file => fs.readFileSync(file, 'utf8').replaceAll('\\\n', '').includes(text)

test.each([
  ['zod', 'ZodError'],
  ['prom-client', '# HELP'],
  ['HLS', '#EXT-X-']
])('the built server leaves %s until it is needed', (_, text) => {
  const atStart = [...loadedWith(path.join(DIST, 'index.js'))]
  const chunks = fs.readdirSync(path.join(DIST, 'chunks')).map(name => path.join(DIST, 'chunks', name))
  expect(atStart.some(holds('multipart/byteranges'))).toBe(true)
  expect(chunks.some(holds(text))).toBe(true)
  expect(atStart.filter(holds(text))).toEqual([])
})

test("express does not bring body-parser's character sets with it", () => {
  expect([...loadedWith(path.join(DIST, 'index.js'))].filter(holds('shiftjis'))).toEqual([])
})
