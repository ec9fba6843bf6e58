import fs from 'node:fs'
import path from 'node:path'
import { describe, expect, test } from 'vitest'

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

const holds = pattern => file => pattern.test(fs.readFileSync(file, 'utf8').replaceAll('\\\n', ''))

// The library imports a package, and the command holds its code.
describe.each([
  ['library', 'library', () => path.join(DIST, 'index.js')],
  ['command', 'chunks', chunks => chunks.find(file => path.basename(file).startsWith('open-server-'))]
])('the server of the built %s', (_, folder, entryAmong) => {
  test.each([
    ['zod', /from "zod"|ZodError/],
    ['prom-client', /from "prom-client"|# HELP/],
    ['HLS', /#EXT-X-/],
    ['the conversion of subtitles', /WEBVTT/],
    ["Transmission's RPC", /torrent-get/],
    ['WebDAV', /multistatus/],
    ['TLS', /checkPrivateKey/]
  ])('leaves %s until it is needed', (_, pattern) => {
    const chunks = fs.readdirSync(path.join(DIST, folder)).map(name => path.join(DIST, folder, name))
    const atStart = [...loadedWith(entryAmong(chunks))]
    expect(atStart.some(holds(/multipart\/byteranges/))).toBe(true)
    expect(chunks.some(holds(pattern))).toBe(true)
    expect(atStart.filter(holds(pattern))).toEqual([])
  })
})
