import { beforeAll, expect, test } from 'vitest'
import { generateFilm } from '../../support/films.js'
import { inOwnInternet } from '../../support/internet.js'

// gmediarender decodes these two with the plugins that Debian recommends for it.
const FILM = { duration: 120, video: 'vp9', audio: 'opus' } as const

let scenarios

// They mostly wait for a renderer that plays in real time, so they run side by side.
beforeAll(async () => {
  const film = await generateFilm(FILM)
  const start = (name: string) =>
    inOwnInternet('../adapters/dlna/cast-scenarios.ts', name, film, process.env.SCREENSHOTS)
  scenarios = { terminal: start('fromTheTerminal'), refusals: start('refusals'), page: start('fromThePage') }
  await Promise.allSettled(Object.values(scenarios))
})

test('--cast asks which renderer, obeys the keys, goes on to the next episode and ends when the renderer stops', async () => {
  const seen = await scenarios.terminal
  expect(seen.several).toMatchObject({ code: 2, stderr: expect.stringMatching(/several.*"Kitchen".*"Living room"/) })
  expect(seen.unknown).toMatchObject({ code: 1, stderr: expect.stringMatching(/called "attic".*"Living room"/) })
  expect(seen.speaker).toMatchObject({ code: 1, stderr: expect.stringContaining('Kitchen plays no video') })
  expect(seen.question).toContain('2  "Living room" (192.168.7.3)')
  expect(seen.subtitles).toEqual([expect.stringContaining('Hello'), expect.stringContaining('Again')])
  expect(seen.paused).toContain('Space pauses')
  expect(seen.transport.join(' ')).toMatch(/PLAYING PAUSED_PLAYBACK PLAYING STOPPED PLAYING STOPPED$/)
  expect(seen.screen).toMatch(/Living room has stopped\.[^]*exit 0 icanon/)
  expect(seen.leaked).toEqual([])
})

test('no renderer, no network and a refusal are each explained, and no device can point elsewhere', async () => {
  const { none, noNetwork, refused, asked } = await scenarios.refusals
  expect(none).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('No television or other DLNA renderer or Chromecast answered')
  })
  expect(noNetwork).toMatchObject({ code: 1, stderr: expect.stringContaining('no IPv4 network on eth9') })
  expect(refused.code).toBe(1)
  expect(refused.stderr).toContain('Fussy\ufffd2J refused the film: it does not play that format (UPnP error 714).')
  expect([...new Set(asked)].sort()).toEqual(
    ['astray', 'control', 'fussy', 'moved'].map(name => `192.168.7.2 /${name}`)
  )
})

test('"Play on…" starts, controls and stops a renderer, which goes on from there the next time', async () => {
  const seen = await scenarios.page
  expect(seen.label).toContain('<b>Living</b> room')
  expect(seen.transport.join(' ')).toMatch(/PLAYING PAUSED_PLAYBACK STOPPED$/)
  expect(seen.resumed).toMatchObject({ name: 'Show.S01E02.mkv', state: 'playing' })
  expect(seen.isTooWide).toBe(false)
  expect(seen.last).toBe('STOPPED')
  expect([...seen.findings, ...seen.errors]).toEqual([])
})
