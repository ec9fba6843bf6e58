import fc from 'fast-check'
import { expect, test } from 'vitest'
import { linesOf, splitLinks } from '../../src/common/links.js'
import { resolveSource } from '../../src/metainfo/source.js'

const [A, B] = ['a1'.repeat(20), 'b2'.repeat(20)]
const magnet = (hash, fields = '') => `magnet:?xt=urn:btih:${hash}${fields}`
const ENDINGS = [
  '',
  '&dn=A+Film',
  '&dn=A Film (2020)',
  '&tr=udp://a:1/announce',
  '&tr=http%3A%2F%2Fa%2F',
  '&tr=http://a/?k='
]
const GAPS = [' ', '', '\n', '\r\n', '\t', ', ', ',', ';', '\u00a0', ' | ']

test('magnets are told apart, whatever is between them', async () => {
  const parts = [ENDINGS, ENDINGS, GAPS, ['', '"', "'"]].map(choices => fc.constantFrom(...choices))
  const property = fc.asyncProperty(...parts, async (first, second, gap, quote) => {
    const links = [magnet(A, first), magnet(B, second)]
    const text = links.map(link => quote + link + quote).join(gap)
    for (const source of [text, Buffer.from(text)]) {
      await expect(resolveSource(source)).rejects.toMatchObject({ code: 'INVALID_LINK', links })
    }
    expect(splitLinks(text)).toHaveLength(2)
  })
  await fc.assert(property, { seed: 1, numRuns: 400 })
})

test.each([
  [A, ' ', B],
  [A, ',', B],
  [A, '', magnet(B)],
  [magnet(A), ' ', B],
  [magnet(A, '&dn=A Film'), ' ', B],
  [magnet(A, '&dn=A Film'), ' ', 'https://a.test/b.torrent'],
  [magnet(A, '&tr=udp://a:1'), ' ', 'https://a.test/'],
  ['https://a.test/get?id=1', ' ', magnet(B)],
  ['https://a.test/a.torrent', '', magnet(B)],
  ['https://a.test/a.torrent', '', 'https://a.test/b.torrent'],
  ['https://a.test/a film.torrent', ' ', 'https://a.test/b.torrent'],
  [encodeURIComponent(magnet(A)), ' ', encodeURIComponent(magnet(B))]
])('%j, %j and %j are two links', (first, gap, second) => {
  expect(splitLinks(first + gap + second)).toEqual([first, second])
})

test.each([
  magnet(A, '&dn=The Magnet 2 (1950) 1080p&tr=udp://a:1'),
  magnet(A, '&dn=Film from https://site.test'),
  magnet(A, '&dn=Film [ https://site.test/top ]&tr=udp://a:1'),
  magnet(A, `&dn=Film ${B}&tr=udp://a:1`),
  magnet(A, '&tr=http://a/announce&ws= https://b/film&xs=https://c/a.torrent'),
  magnet(A, '&tr=http://a/announce,http://b/announce'),
  `https://a.test/open?link=${magnet(A)}`,
  `https://a.test/get/${A}`,
  'https://archive.test/2020/https://a.test/a.torrent'
])('%j is one', link => {
  expect(splitLinks(link)).toEqual([link])
})

test('the same link twice is one torrent, with its name whole', async () => {
  const link = magnet(A, '&dn=A Film')
  expect(await resolveSource(`${link} ${link}`)).toMatchObject({ infoHash: A, name: 'A Film' })
})

test('words after a magnet are a line of their own, unless they go on with its name', () => {
  const magnet = `magnet:?xt=urn:btih:${'a'.repeat(40)}`
  const tracked = `${magnet}&dn=A Film&tr=udp://a.test:80`
  expect(linesOf(`${tracked} and this one ${magnet} too`)).toEqual([tracked, 'and this one', magnet, 'too'])
  expect(linesOf(`${magnet}&dn=Tom & Jerry Again`)).toEqual([`${magnet}&dn=Tom & Jerry Again`])
})
