import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Blocklist } from '../../src/swarm/blocklist.js'
import { tempDir } from '../support/temp.js'

async function read(...lists: (string | Buffer)[]) {
  const dir = tempDir()
  const paths = lists.map((_, index) => path.join(dir, `list${index}`))
  lists.forEach((list, index) => fs.writeFileSync(paths[index], list))
  const warnings = []
  return Object.assign(await Blocklist.read(paths, error => warnings.push(error.message)), { warnings })
}

const dotted = (number: number) => [24, 16, 8, 0].map(shift => (number >>> shift) & 255).join('.')

test.each([
  ['Some Org:10.0.0.4-10.0.0.7', '10.0.0.'],
  ['Org: #1; a-b, 9.9.9.9 - c:10.0.0.4 - 10.0.0.7', '10.0.0.'],
  ['010.000.000.004 - 010.000.000.007 , 000 , Org, Inc: 1', '10.0.0.'],
  ['010.000.000.004 , 010.000.000.007 , 100 , Org', '10.0.0.'],
  ['10.0.0.4-10.0.0.7 # why', '10.0.0.'],
  ['10.0.0.5/30 ; SBL1', '10.0.0.'],
  ['10.0.0.4\n10.0.0.5\n\t10.0.0.6/31', '10.0.0.'],
  ['10.0.0.4/30', '::ffff:10.0.0.'],
  ['2001:DB8::4/126', '2001:db8::'],
  ['Some Org:2001:db8::4-2001:db8:0:0:0:0:0:7', '2001:db8::'],
  ['2001:db8::4 - 2001:db8::7', '2001:db8::']
])('reads %j', async (text, prefix) => {
  const list = await read(text)
  expect([3, 4, 7, 8].map(last => list.has(prefix + last))).toEqual([false, true, true, false])
  expect(list.warnings).toEqual([])
})

const TEXT = 'Société:1.0.0.0-1.0.0.9\n# A comment\n\n2.0.0.0/8\n'

test.each(
  Object.entries({
    gzipped: gzipSync(TEXT),
    'with a BOM and CRLF': `\ufeff3.0.0.0/8\r\n${TEXT.replaceAll('\n', '\r\n')}`,
    'with CR alone': TEXT.replaceAll('\n', '\r'),
    'in Latin-1': Buffer.from(TEXT, 'latin1'),
    'in UTF-16': Buffer.from(`\ufeff${TEXT}`, 'utf16le'),
    'in big-endian UTF-16': Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16(),
    'with no-break spaces': TEXT.replaceAll('\n', '\u00a0\n')
  })
)('reads a list %s', async (_, bytes) => {
  const list = await read(bytes)
  expect(['1.0.0.9', '1.0.0.10', '2.3.4.5'].map(host => list.has(host))).toEqual([true, false, true])
  expect(list.warnings).toEqual([])
})

test('a DAT range with a high level is allowed', async () => {
  expect((await read('001.000.000.000 - 001.000.000.255 , 200 , Friend')).has('1.0.0.1')).toBe(false)
})

test('warns of the lines that it skips', async () => {
  const { warnings } = await read('1.0.0.0/8\n1.0.0.256\n1.0.0.0/33\nx:2.0.0.9-2.0.0.1\n1.0.0.0-::1:0:0:0')
  expect(warnings).toEqual([expect.stringContaining('line 2 and 3 more')])
})

test.each([
  ['<html>Log in</html>', 'holds no addresses'],
  ['', 'holds no addresses'],
  [gzipSync(TEXT).subarray(0, 30), 'unexpected end of file'],
  ['PK\x03\x04', 'zip archive']
])('refuses %j', async (bytes, reason) => {
  await expect(read(bytes)).rejects.toMatchObject({
    code: 'INVALID_BLOCKLIST',
    message: expect.stringContaining(reason)
  })
})

test('names a list that is missing', async () => {
  await expect(Blocklist.read([path.join(tempDir(), 'gone.gz')], () => {})).rejects.toThrow(/gone\.gz.*no such file/)
})

test("agrees with Node's BlockList on overlapping ranges from several lists", async () => {
  const range = fc.tuple(fc.nat(60), fc.nat(8)).map(([first, length]) => [dotted(first), dotted(first + length)])
  const lists = fc.array(fc.array(range, { minLength: 1 }), { minLength: 1, maxLength: 2 })
  const property = fc.asyncProperty(lists, async lists => {
    const list = await read(...lists.map(ranges => ranges.map(pair => `x:${pair.join('-')}`).join('\n')))
    const oracle = new net.BlockList()
    for (const [first, last] of lists.flat()) oracle.addRange(first, last)
    const hosts = Array.from({ length: 70 }, (_, index) => dotted(index))
    expect(hosts.filter(host => list.has(host))).toEqual(hosts.filter(host => oracle.check(host)))
  })
  await fc.assert(property, { seed: 1, numRuns: 40 })
})

test('holds 300,000 ranges', { tags: 'slow' }, async () => {
  const lines = Array.from(
    { length: 300_000 },
    (_, index) => `Org ${index}:${dotted(index * 14_000)}-${dotted(index * 14_000 + 99)}`
  )
  const list = await read(gzipSync(lines.join('\n'), { level: 1 }))
  expect([99, 100].map(offset => list.has(dotted(299_999 * 14_000 + offset)))).toEqual([true, false])
})
