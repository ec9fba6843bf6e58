import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { summarise } from '../../bench/streaming/figures.js'
import { markdown, writeReports } from '../../bench/streaming/report.js'
import { mergeTrials, saveTrials } from '../../bench/streaming/results.js'
import { tempDir } from '../support/temp.js'

function played(scenario, client, seek, more = {}) {
  return {
    scenario,
    client,
    seed: '1',
    start: 3,
    seeks: [seek],
    floors: [0.5],
    stalled: 0,
    cpu: 4,
    peakMiB: 100,
    ...more
  }
}
const failed = (scenario, client, seed = '1') => ({ scenario, client, seed, error: 'sent nothing in 60 s' })
const drained = (client, megabytesPerSecond) => ({
  scenario: 'bulk',
  client,
  seed: '1',
  megabytesPerSecond,
  cpu: 1,
  peakMiB: 1
})

const trials = [
  played('home', 'playhead', 1, { cpu: 1, peakMiB: 50 }),
  played('home', 'libtorrent', 4, { stalled: 2 }),
  played('home', 'webtorrent', 9, { stalled: 1 }),
  played('utp', 'playhead', 2, { peakMiB: 200 }),
  played('utp', 'libtorrent', 2, { start: 12 }),
  failed('utp', 'webtorrent'),
  played('mixed', 'playhead', 3),
  played('mixed', 'webtorrent', 1),
  drained('playhead', 300),
  drained('libtorrent', 200),
  drained('webtorrent', 50)
]

/** The cells of the first row with this label, joined by commas. */
function row(report, label) {
  const rows = report.split('\n').map(line =>
    line
      .split('|')
      .slice(1, -1)
      .map(cell => cell.trim())
  )
  return rows
    .find(([first]) => first === label)
    .slice(1)
    .join()
}

test('ratios are to the best rival, and the means of field and scripted scenarios are apart', () => {
  const report = markdown(trials)
  expect(row(report, 'playhead / best rival')).toBe(
    'seek,ratio,start,ratio,waited,ratio,worst seek ratio,seek / floor,stalled,CPU / webtorrent,peak MiB'
  )
  expect(row(report, 'home')).toBe('1.00 / 4.00,0.25,3.00 / 3.00,1.00,4.0 / 9.0,0.44,0.25,2.00,0.0 / 1.0,0.25,50')
  expect(row(report, 'geometric mean')).toBe(',0.50,,0.50,,0.40,0.50,2.83,sum 0.0 / 1.0,0.25,100')
  expect(row(report, 'mixed')).toMatch(/^3.00 \/ 1.00,3.00,/)
  expect(row(report, 'bulk')).toMatch(/^300 \/ 200,1.50,/)
  expect(report).toContain('- `utp`, seed 1: webtorrent failed (sent nothing in 60 s).')
})

test('a failed seed counts as a start of 60 s, is shown, and loses no other seed', () => {
  const choked = [played('choked', 'playhead', 2, { start: 10 }), failed('choked', 'playhead', '2')]
  expect(summarise(choked)).toMatchObject({ start: 35, seek: 2, cpu: 4 })
  expect(row(markdown(choked), 'choked (played 1 of 2)')).toMatch(/^2.00 \/ –,35.00 \/ –,/)
})

test('a scenario that playhead never played is not left out of the mean', () => {
  const report = markdown([...trials, failed('choked', 'playhead'), played('choked', 'webtorrent', 1)])
  expect(row(report, 'geometric mean')).toBe(',,,,,,,,sum – / 1.0,,')
})

test('files merge trial by trial, and uneven seeds are pointed out', () => {
  const files = ['a.json', 'b.json'].map(name => path.join(tempDir(), name))
  saveTrials(files[0], [failed('home', 'playhead'), played('home', 'webtorrent', 8, { repeatedShare: NaN })])
  saveTrials(files[1], [played('home', 'playhead', 1), played('home', 'playhead', 3, { seed: '2' })])
  const report = markdown(mergeTrials(files))
  expect(row(report, 'home')).toMatch(/^2.00 \/ 8.00,0.25,/)
  expect(report).toContain('the clients ran different seeds (playhead 1,2; webtorrent 1)')

  fs.writeFileSync(files[1], '{}')
  expect(() => mergeTrials(files)).toThrow(`${files[1]}: it is not a list of trials`)
})

test('the chart has the field scenarios alone, and shows failures', () => {
  const svg = path.join(tempDir(), 'chart.svg')
  writeReports([...trials, failed('home', 'libtorrent', '2')], { svg })
  const chart = fs.readFileSync(svg, 'utf8')
  expect(chart.match(/class="(ours|rival)"/g)).toHaveLength(10)
  expect(chart).not.toContain('mixed')
  expect(chart).toContain('did not play')
  expect(chart).toContain('31.50*')
})
