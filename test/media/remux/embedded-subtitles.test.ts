import fs from 'node:fs'
import { expect, test } from 'vitest'
import { KiB } from '../../../src/common/units.js'
import { clockFilm } from '../../support/clock-film.js'
import { openFilm, signal } from './support.js'

const SRT = `1
00:00:01,000 --> 00:00:02,000
First

2
00:00:10,500 --> 00:00:12,500
<i>Größe</i> & 1 < 2
second line

3
00:00:38,000 --> 00:00:39,000
Last
`

const ASS = `[Script Info]
ScriptType: v4.00+

[Events]
Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text
Dialogue: 0,0:00:10.50,0:00:12.50,Default,,0,0,0,,{\\an8\\b1}Well, well{\\b0}\\N<script>
`

const BULKY = '-c:v libx264 -preset ultrafast -g 48 -b:v 1M -minrate 1M -maxrate 1M -bufsize 1M -x264-params filler=1'
const subtitles = { 'a.srt': SRT, 'b.ass': ASS }
const film = (container: string, args: string) =>
  clockFilm({ container, duration: 40, sampleRate: 8000, subtitles, args: `-map 0 -map 2 -map 3 ${BULKY} ${args}` })

const mkv = () => film('mkv', '-c:s copy -output_ts_offset 5')
const mp4 = () => film('mp4', '-c:s mov_text')

test.each([
  ['SRT', mkv, 1, '\n<i>Größe</i> &amp; 1 &lt; 2\nsecond line'],
  ['ASS', mkv, 2, ' line:0\n<b>Well, well</b>\n&lt;script&gt;'],
  ['mov_text', mp4, 1, '\nGröße &amp; 1 &lt; 2\nsecond line']
])('%s becomes WebVTT from a small part of the file', async (_, make, id, cue) => {
  const { film, source } = await openFilm(await make())
  expect(await film.cues(id, { start: 9, end: 11 }, signal)).toBe(`WEBVTT\n\n00:00:10.500 --> 00:00:12.500${cue}\n`)
  const bytesRead = source.reads.reduce((sum, { start, end }) => sum + end - start, 0)
  expect(bytesRead).toBeLessThan(source.length / 10 + 128 * KiB)
  expect(source.followed).toEqual([])
})

test.each([
  ['Matroska', mkv],
  ['MP4', mp4]
])('in %s, the first and last cues are found, and a range without any is empty', async (_, make) => {
  const { film } = await openFilm(await make())
  expect(await film.cues(1, { start: 0, end: 4 }, signal)).toBe('WEBVTT\n\n00:00:01.000 --> 00:00:02.000\nFirst\n')
  expect(await film.cues(1, { start: 36, end: 50 }, signal)).toBe('WEBVTT\n\n00:00:38.000 --> 00:00:39.000\nLast\n')
  expect(await film.cues(1, { start: 20, end: 24 }, signal)).toBe('WEBVTT\n')
  expect(await film.cues(1, { start: 100, end: 110 }, signal)).toBe('WEBVTT\n')
})

test.each([
  ['Matroska', mkv],
  ['MP4', mp4]
])('in %s, control characters in a cue are dropped', async (_, make) => {
  const bytes = fs.readFileSync(await make())
  bytes.write('F\x1bir\0', bytes.indexOf('First'))
  const { film } = await openFilm(bytes)
  expect(await film.cues(1, { start: 0, end: 4 }, signal)).toBe('WEBVTT\n\n00:00:01.000 --> 00:00:02.000\nFir\n')
})
