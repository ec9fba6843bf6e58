import fs from 'node:fs'
import path from 'node:path'
import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { KiB } from '../../src/common/units.js'
import { runCli } from '../support/cli.js'
import { frameHashes, generateFilm } from '../support/films.js'
import { headlessVlc, Mpv, Vlc, vlcHome } from '../support/players.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent, torrentOfFile } from '../support/torrents.js'
import { until } from '../support/until.js'

const DURATION = 600
const LAST_TENTH = 551
const PIECE = 64 * KiB
/** Four times as fast as the film, which would take two and a half minutes to fetch. */
const PEERS = [
  { rate: 300 * KiB, rtt: 0.02 },
  { rate: 150 * KiB, rtt: 0.05 },
  { rate: 50 * KiB, rtt: 0.1 }
]

describe.each(['mkv', 'mp4'] as const)('%s with its index last, from a slow swarm', container => {
  async function stream() {
    const film = await generateFilm({ container, duration: DURATION, bitrate: 1e6, frameRate: 5 })
    const swarm = await startSwarm(torrentOfFile(film, { pieceLength: PIECE }), PEERS)
    const url = await runCli([swarm.magnet, '--port', '0']).url()
    return { film, url, share: () => swarm.bytesSent / swarm.torrent.length }
  }

  test.each([
    ['mpv', () => Mpv.start()],
    ['VLC', () => new Vlc()]
  ])('%s opens it and plays the last tenth while most is missing', async (_, start) => {
    const [{ url, share }, player] = await Promise.all([stream(), start()])
    await player.open(url)
    expect(await player.position()).toBeLessThan(60)
    await player.seek(LAST_TENTH)
    await until(async () => (await player.position()) > LAST_TENTH + 0.5)
    expect(await player.position()).toBeLessThan(DURATION - 10)
    expect(share()).toBeLessThan(0.5)
  })

  test('ffmpeg decodes the same frames after a seek as from the file', async () => {
    const { film, url, share } = await stream()
    const expected = await frameHashes(film, LAST_TENTH)
    expect(new Set(expected).size).toBe(10)
    expect(await frameHashes(url, LAST_TENTH)).toEqual(expected)
    expect(share()).toBeLessThan(0.5)
  })
})

describe('a season with subtitles in code pages', () => {
  async function season() {
    const film = fs.readFileSync(await generateFilm())
    const srt = line => `1\r\n00:00:00,000 --> 00:00:20,000\r\n${line}\r\n`
    const files = {
      'E10.mkv': film,
      'E2.mkv': film,
      'E2.ru.srt': iconv.encode(srt('Привет!'), 'windows-1251'),
      'Subs/E2/Polish.srt': iconv.encode(srt('Cześć!'), 'windows-1250')
    }
    return startSwarm(makeTorrent(files))
  }

  test('plays from the playlist in mpv, in order and with the right letters', async () => {
    const { magnet, torrent } = await season()
    const root = await runCli([magnet, '--port', '0']).url()
    const mpv = await Mpv.start(['--pause', `--sub-file=${root}subtitles/${torrent.infoHash}/2/E2.ru.srt`])
    await mpv.open(`${root}playlist/${torrent.infoHash}.m3u`)
    expect(await mpv.property('playlist')).toMatchObject([{ title: 'E2.mkv', playing: true }, { title: 'E10.mkv' }])
    await mpv.seek(1)
    expect(await until(() => mpv.property('sub-text'))).toBe('Привет!')
  })

  test.each([
    ['the first episode', ['--index', '1']],
    ['every episode', ['--all']]
  ])('brings its subtitles to VLC, which --vlc starts on %s', async (_, flags) => {
    const home = vlcHome()
    const log = path.join(home, 'vlc.log')
    const script = `#!/bin/sh\nPATH=$REAL_PATH exec ${headlessVlc().join(' ')} "$@"\n`
    fs.writeFileSync(path.join(home, 'vlc'), script, { mode: 0o755 })
    const logging = ['--intf=dummy', '--file-logging', `--logfile=${log}`, '--log-verbose=3']
    const env = { PATH: home, REAL_PATH: process.env.PATH }
    runCli([(await season()).magnet, '--port', '0', '--vlc', ...flags, '--', ...logging], { home, env })

    const text = () => (fs.existsSync(log) ? fs.readFileSync(log, 'utf8') : '')
    await until(() => text().includes('Received first picture'))
    expect(text().match(/loaded 1 subtitles/g)).toHaveLength(2)
  })
})
