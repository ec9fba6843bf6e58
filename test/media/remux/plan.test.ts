import fc from 'fast-check'
import { expect, test } from 'vitest'
import type { FilmIndex, Track } from '../../../src/media/film.js'
import { planFromIndex } from '../../../src/media/remux/plan.js'
import { masterPlaylist } from '../../../src/media/hls/playlists.js'
import { copiedType, directType } from '../../../src/media/remux/tracks.js'

const track = (order: number, kind: Track['kind'], codec: string, more: Partial<Track> = {}): Track => ({
  number: order + 1,
  order,
  kind,
  codec,
  isDefault: false,
  isForced: false,
  ...more
})
const VIDEO = track(0, 'video', 'h264', { codecString: 'avc1.640028' })

const indexOf = (times: number[], duration: number, tracks = [VIDEO]): FilmIndex => ({
  container: 'matroska',
  duration,
  tracks,
  timeline: [],
  keyframes: times.map((time, n) => ({ time, offset: 1000 * n }))
})

test('segments cover the film from keyframe to keyframe, and none is too short', () => {
  const gaps = fc.array(fc.integer({ min: 1, max: 10_000 }), { minLength: 1, maxLength: 50 })
  const property = fc.property(fc.nat(100_000), gaps, (first, gaps) => {
    const times = gaps.reduce((all, gap) => [...all, all.at(-1) + gap], [first]).map(ms => ms / 1000)
    const end = times.pop()
    const { segments } = planFromIndex(indexOf(times, end))
    expect([times[0], ...segments.map(segment => segment.end)]).toEqual([...segments.map(({ start }) => start), end])
    for (const { start, end } of segments) {
      expect(times).toContain(start)
      if (segments.length > 1) expect(end - start).toBeGreaterThan(1.99)
    }
  })
  fc.assert(property, { seed: 1 })
})

test('a film with keyframes far apart is cut evenly, and so cannot be copied', () => {
  const plan = planFromIndex(indexOf([0, 2], 41))
  expect(plan.segments.map(({ end }) => end)).toEqual([4, 8, 12, 16, 20, 24, 28, 32, 36, 41])
  expect(copiedType(plan, VIDEO)).toBeUndefined()
  expect(copiedType(planFromIndex(indexOf([0, 2], 20)), VIDEO)).toBe('video/mp4; codecs="avc1.640028"')
})

test('a duration that counts from a late start is understood', () => {
  expect(planFromIndex(indexOf([600, 605], 10))).toMatchObject({ start: 600, end: 610 })
})

test('an absurd duration is refused before any segment is listed', () => {
  expect(() => planFromIndex(indexOf([0], 1e15))).toThrow('over 48 hours')
})

test('the type for direct play names the first picture and sound', () => {
  const opus = track(1, 'audio', 'opus', { codecString: 'opus' })
  const typeOf = (...tracks: Track[]) => directType(indexOf([0], 1, tracks))
  expect(typeOf(VIDEO, opus, track(2, 'audio', 'dts'))).toBe('video/x-matroska; codecs="avc1.640028,opus"')
  expect(typeOf(track(0, 'video', 'vp9'), opus)).toBe('video/webm; codecs="vp09.00.10.08,opus"')
  expect(typeOf(VIDEO, track(1, 'audio', 'dts'))).toBeUndefined()
})

test("tracks' names are distinct, and stay names in the master playlist", () => {
  const tracks = [
    VIDEO,
    track(1, 'audio', 'ac3', { codecString: 'ac-3', language: 'de', channels: 6 }),
    track(2, 'audio', 'dts', { language: 'de', channels: 6, isDefault: true }),
    track(3, 'subtitle', 'ass', { name: '",URI="x"\n#EXT-X-KEY', isForced: true })
  ]
  const modes = ['copy', 'copy', 'convert', 'text']
  expect(
    masterPlaylist(
      tracks.map(track => ({ track, mode: modes[track.order], url: `u${track.order}` })),
      1000
    )
      .split('\n')
      .slice(2)
  ).toEqual([
    '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="German, 5.1",LANGUAGE="de",CHANNELS="6",URI="u1"',
    '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="German, 5.1 (track 3)",LANGUAGE="de",DEFAULT=YES,AUTOSELECT=YES,CHANNELS="2",URI="u2"',
    `#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="subtitle",NAME="',URI='x'\ufffd#EXT-X-KEY, forced",FORCED=YES,URI="u3"`,
    '#EXT-X-STREAM-INF:BANDWIDTH=1000,CODECS="avc1.640028,ac-3,mp4a.40.2",AUDIO="audio",SUBTITLES="subtitle"',
    'u0',
    ''
  ])
})
