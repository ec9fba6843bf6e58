import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import fc from 'fast-check'
import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { encodeTorrentFile } from '../../src/metainfo/encode.js'
import { parseTorrentFile } from '../../src/metainfo/parse.js'
import { SafePaths } from '../../src/metainfo/safe-paths.js'
import { tempDir } from '../support/temp.js'
import { multiFile, singleFile, torrentOf } from './fixtures.js'

const parse = (info, extra?) => parseTorrentFile(torrentOf(info, extra))
const pathsOf = (...files) => parse(multiFile(files)).files.map(file => file.path.replace(/^top\//, ''))

describe('code pages', () => {
  test('the .utf-8 keys win, unless they are not UTF-8', () => {
    const files = [
      { length: 1, path: ['??'], 'path.utf-8': ['電影'] },
      { length: 1, path: ['plain'], 'path.utf-8': [Buffer.from([0xff])] }
    ]
    const metainfo = parse(multiFile(files, { name: '???', 'name.utf-8': 'Кино' }))
    expect(metainfo.files.map(file => file.path)).toEqual(['Кино/電影', 'Кино/plain'])
  })

  test.each([
    ['GBK', 'gbk', '一'],
    ['cp949', 'cp949', '영화'],
    ['Shift_JIS', 'shift_jis', '表ソ'],
    ['KOI8-R', 'koi8-r', 'Кино'],
    ['cp1253', 'cp1253', 'Ταινία'],
    ['ISO-8859-1', 'cp1252', 'It’s']
  ])('encoding %s is believed, also after saving', (encoding, page, name) => {
    const metainfo = parse(singleFile({ name: iconv.encode(name, page) }), { encoding })
    expect(metainfo.files[0].path).toBe(name)
    expect(parseTorrentFile(encodeTorrentFile(metainfo)).name).toBe(name)
  })

  test("BitComet's codepage key is believed", () => {
    expect(parse(singleFile({ name: iconv.encode('龘', 'big5') }), { codepage: 950 }).name).toBe('龘')
  })

  test.each(['GBK', 'windows-1251', 'UTF-16', 'nonsense'])('names in UTF-8 stay so under encoding %s', encoding => {
    for (const name of ['电影.mkv', 'Amélie', 'Кино']) expect(parse(singleFile({ name }), { encoding }).name).toBe(name)
  })

  const undeclared = {
    gbk: ['电影', '卧虎藏龙.2000.国语中字.mkv', '第01集.rmvb', '三国演义', '[红楼梦]全集'],
    big5: ['電影', '臥虎藏龍.mkv', '無間道 第一集.avi'],
    shift_jis: ['千と千尋の神隠し.mkv', 'アニメ', '東京物語', '第01話.avi'],
    cp949: ['기생충.mkv', '올드보이 2003', '한국 영화'],
    cp1251: ['Кино', 'Брат 2.avi', 'Иван Васильевич меняет профессию', 'Сезон 1', 'СТАЛКЕР.mkv'],
    cp1252: ['Amélie.avi', 'Die Brücke', 'It’s a Wonderful Life', 'El niño y la canción', 'Coração', 'Größe', 'Fête'],
    cp1250: ['Příliš žluťoučký kůň', 'Człowiek z żelaza.avi']
  }
  test.each(Object.entries(undeclared))('%s is recognised when it is not declared', (page, names) => {
    const read = name => parse(singleFile({ name: iconv.encode(name, page) }), { encoding: 'UTF-8' }).name
    expect(names.map(read)).toEqual(names)
  })

  test('one odd name does not spoil those in UTF-8', () => {
    expect(pathsOf('Léon', 'Кино', [iconv.encode('Amélie', 'cp1252')])).toEqual(['Léon', 'Кино', 'Amélie'])
  })
})

describe('safe paths', () => {
  test.each([
    [['..', '..', 'etc', 'passwd'], 'etc/passwd'],
    [['/etc/passwd'], '_etc_passwd'],
    [['C:\\Windows', '..\\x'], 'C__Windows/.._x'],
    [['', '.', '..'], '_'],
    [['.. ', 'a'], '_/a'],
    [['#1 100% it’s 日本語?.mkv'], '#1 100% it’s 日本語_.mkv'],
    [['a\0b\n\x1b[2J\u202evkm.exe'], 'a_b__[2J_vkm.exe'],
    [['CON', 'nul.tar.gz'], '_CON/_nul.tar.gz'],
    [['com1 .txt', 'console'], '_com1 .txt/console'],
    [['dots...', 'space '], 'dots/space'],
    [['.Playhead', '.playhead-parts'], '_.Playhead/_.playhead-parts'],
    [[`${'語'.repeat(1e5)}.mkv`], `${'語'.repeat(83)}.mkv`],
    [['.hidden'], '.hidden'],
    [[`${'x'.repeat(300)}.mkv`], `${'x'.repeat(251)}.mkv`],
    [[`${'😀'.repeat(100)}.mkv`], `${'😀'.repeat(62)}.mkv`]
  ])('name %#', (parts, path) => {
    expect(pathsOf(parts)).toEqual([path])
  })

  test.each([
    ['duplicates', ['a.txt', 'a.txt', 'a (2).txt'], ['a.txt', 'a (2).txt', 'a (2) (2).txt']],
    ['case', ['a.txt', 'A.TXT', 'd/x', 'D/x', 'd/y'], ['a.txt', 'A (2).TXT', 'd/x', 'D (2)/x', 'd/y']],
    ['a file, then a folder', ['a', 'a/b', 'a/c'], ['a', 'a (2)/b', 'a (2)/c']],
    ['a folder, then a file', ['a/b', 'a'], ['a/b', 'a (2)']],
    ['normal forms', ['\u00e9', 'e\u0301'], ['\u00e9', 'e\u0301 (2)']],
    ['replaced characters', ['a?', 'a*'], ['a_', 'a_ (2)']]
  ])('clashes by %s', (_, files, paths) => {
    expect(pathsOf(...files)).toEqual(paths)
  })

  test.each(['..', '.', '/', '../../x', ''])('a torrent named %j has one folder, or is one file', name => {
    expect(parse(multiFile(['a'], { name })).files[0].path).toMatch(/^[^/]*[^/.]\/a$/)
    expect(parse(singleFile({ name })).files[0].path).toMatch(/^[^/]*[^/.]$/)
  })

  test('the original spelling is kept for web seeds, and the name is printable', () => {
    const metainfo = parse(multiFile(['a?/b'], { name: 'x\x07' }))
    expect(metainfo).toMatchObject({ name: 'x\ufffd', files: [{ originalPath: ['x\x07', 'a?', 'b'] }] })
  })

  test('folders are limited, since each costs memory', () => {
    const places = new SafePaths()
    const fill = () => Array.from({ length: 4100 }, (_, index) => places.place([`${index}`, ...Array(99).fill('a')]))
    expect(fill).toThrow(/limit of 400,000 folders/)
  })

  test('any names give files that can all be created, and that differ on every system', () => {
    const fragment = fc.constantFrom(
      'a',
      'A',
      '.',
      '..',
      ' ',
      '/',
      '\\',
      '\0',
      'ß',
      'SS',
      'é',
      'e\u0301',
      'aux',
      ' (2)',
      '語'.repeat(84)
    )
    const part = fc.array(fragment, { maxLength: 4 }).map(fragments => fragments.join(''))
    const root = tempDir()
    let run = 0
    const property = fc.property(fc.array(fc.array(part, { minLength: 1, maxLength: 8 }), { maxLength: 10 }), files => {
      const places = new SafePaths()
      const paths = [...files, ...files].map(parts => places.place(parts))
      const dir = join(root, String(run++))
      for (const path of paths) {
        expect(path).not.toMatch(/(^|[/. ])(\/|$)|\\|(^|\/)aux *(\.|\/|$)/)
        expect(Buffer.byteLength(path)).toBeLessThan(920)
        const folded = join(dir, path.normalize('NFC').toUpperCase())
        mkdirSync(dirname(folded), { recursive: true })
        writeFileSync(folded, '', { flag: 'wx' })
      }
    })
    fc.assert(property, { seed: 1, numRuns: 60 })
  })
})
