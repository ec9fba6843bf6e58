import { stripVTControlCharacters } from 'node:util'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { pieceStrip, streamView } from '../../src/cli/status/stream-view.js'
import { Picker } from '../../src/cli/stream/picker.js'
import { progressLines } from '../../src/cli/terminal/progress-bar.js'
import { shorten, widthOf, wrap } from '../../src/cli/terminal/text.js'
import type { PieceState, TorrentStats } from '../../src/engine/index.js'

const STATES: Record<string, PieceState> = { '#': 'held', '>': 'coming', '!': 'due', '.': 'missing' }
const states = (marks: string) => [...marks].map(mark => STATES[mark] ?? 'missing')
const plain = (lines: string[]) => stripVTControlCharacters(lines.join('\n'))

const PEER = {
  ...{ address: '192.0.2.1:6881', client: 'Other 1.0', transport: 'tcp', encrypted: false, choking: false },
  ...{ progress: 1, downloadRate: 2048, uploadRate: 0, downloaded: 0, uploaded: 0, roundTrip: 40, queue: 2 }
} as const
const NOBODY = { known: 0, dialling: 0, connected: 0, failed: 0, banned: 0 }
const STATS: TorrentStats = {
  ...{ state: 'downloading', wantedBytes: 4000, verifiedBytes: 1000, progress: 0.25, secondsLeft: 200 },
  ...{ downloadRate: 2048, uploadRate: 0, downloaded: 1000, uploaded: 0, wasted: 0, timings: {}, trackers: [] },
  peers: [PEER],
  readers: [{ fileIndex: 0, position: 2000, state: 'reading', bufferedBytes: 500, bufferedSeconds: 12 }],
  discovery: NOBODY
}
const FILE = { index: 0, length: 4000, verifiedBytes: 1000, pieces: states('#...#>!.') }

function shown(changes: Partial<TorrentStats>): string {
  const snapshot = { name: 'film.mkv', stats: { ...STATS, ...changes }, file: FILE, hint: 'Ctrl-C stops.' }
  return plain(streamView(snapshot, { columns: 80, rows: 24 }))
}

describe('the display', () => {
  test('shows the figures, and the reader above its place in the map', () => {
    const lines = shown({}).split('\n')
    expect(lines[1]?.indexOf('▼')).toBe(40)
    expect(lines[2]).toMatch(/^█{10}·{30}█{10}▒{10}░{10}·{10}$/)
    expect(lines[3]).toBe('25% · 1 peer · ↓ 2 KiB/s · ↑ 0 B/s · 3 min left')
    expect(lines[4]).toBe('12 s buffered ahead of the player')
  })

  test.each([
    [0, 0, 'the player has all that has arrived'],
    [500, 0.2, '500 B buffered ahead of the player'],
    [500, undefined, '500 B buffered ahead of the player']
  ])('never says "0 s buffered": %d bytes, %s seconds', (bufferedBytes, bufferedSeconds, words) => {
    const readers = STATS.readers.map(reader => ({ ...reader, bufferedBytes, bufferedSeconds }))
    expect(shown({ readers }).split('\n')[4]).toBe(words)
  })

  test('counts what the player holds as buffered', () => {
    const readers = STATS.readers.map(reader => ({ ...reader, playerSeconds: 20 }))
    expect(shown({ readers }).split('\n')[4]).toBe('about 32 s buffered')
  })

  test('never draws a stretch as held while a piece of it is missing', () => {
    expect(plain([pieceStrip(states('######.####>..!....'.padEnd(20, '.')), 5)])).toBe('█▄▒░·')
  })

  test.each<[Partial<TorrentStats>, string]>([
    [{ forecast: { fileIndex: 0, outlook: 'smooth' } }, 'plays through without stalling'],
    [{ forecast: { fileIndex: 0, outlook: 'wait', seconds: 39.2 } }, 'wait about 40 s'],
    [{ forecast: { fileIndex: 0, outlook: 'unavailable', pieces: 3 } }, '3 pieces ahead are held by no peer'],
    [{ state: 'checking', checked: 0.5 }, 'Checking the files on disk: 50%'],
    [{ state: 'blocked', problem: 'The disk of /films is full.' }, 'The disk of /films is full.'],
    [{ state: 'metadata', discovery: { ...NOBODY, connected: 2 } }, 'Fetching the metadata from 2 peers'],
    [{ peers: [] }, 'name a peer with --peer'],
    [{ peers: [], discovery: { ...NOBODY, dhtNodes: 0 } }, 'DHT: no node has answered yet'],
    [{ peers: [{ ...PEER, choking: true }], downloadRate: 0 }, 'Connected to 1 peer, none sending yet']
  ])('says what %j means', (changes, words) => expect(shown(changes)).toContain(words))
})

test('no line of any view is too wide or holds a control character, whatever the names', () => {
  const unit = fc.constantFrom('a', ' ', '/', '漢', 'é', 'e\u0301', '👨‍👩‍👧', '\x1b[2J', '\n', '\u202e')
  const text = fc.string({ unit, maxLength: 60 })
  const property = fc.property(text, fc.integer({ min: 4, max: 130 }), fc.boolean(), (name, columns, alone) => {
    const size = { columns, rows: 24 }
    const stats: TorrentStats = {
      ...STATS,
      peers: alone ? [] : [{ ...PEER, address: name, client: name }],
      trackers: [{ url: 'udp://tracker.example:80', state: 'failed', message: name, peers: 0 }],
      forecast: { fileIndex: 0, outlook: 'wait', seconds: 4000 }
    }
    const lines = [
      ...streamView({ name, stats, file: FILE, hint: 'Open the URL. Ctrl-C stops.' }, size),
      ...progressLines({ label: name, done: 1, total: 3, details: ['2 min left'] }, columns),
      ...new Picker([{ index: 0, path: name, length: 2 ** 40 }]).view(size)
    ]
    for (const line of lines) {
      expect(widthOf(line), line).toBeLessThanOrEqual(columns)
      expect(line).not.toMatch(/\n|\u202e/u)
      expect(line).not.toContain('\x1b[2J')
    }
  })
  fc.assert(property, { seed: 1, numRuns: 150 })
})

test('text is cut between characters, and by columns', () => {
  expect(shorten('進撃の巨人 第12話.mkv', 16)).toBe('進撃の巨…2話.mkv')
  expect(wrap('one two threefourfive', 8)).toEqual(['one two', 'threefou', 'rfive'])
})
