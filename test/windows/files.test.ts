import fs from 'node:fs'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { MiB } from '../../src/common/units.js'
import { bytesAt, EPISODES, season } from '../cli/fixtures.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { DOWNLOADS, startDaemon } from './daemon.js'
import { User } from './windows.js'

function filesIn(folder: string): string[] {
  const names = fs.existsSync(folder) ? fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }) : []
  return names.filter(name => fs.statSync(path.join(folder, name), { throwIfNoEntry: false })?.isFile()).sort()
}

describe('awkward names', () => {
  // Over Windows's 260 characters. Its folder is not, because Wine 8 cannot resolve such a path.
  const deep = `${'long folder '.repeat(6)}1/${'long folder '.repeat(6)}2/${'long name '.repeat(15)}.mkv`
  /** As the torrent spells them, and as they are saved. */
  const NAMES = {
    CON: '_CON',
    'nul.mkv': '_nul.mkv',
    'aux/COM1.srt': '_aux/_COM1.srt',
    'film.mkv:stream': 'film.mkv_stream',
    'Who? <Me> "*|.mkv': 'Who_ _Me_ ___.mkv',
    '..\\..\\out.mkv': '.._.._out.mkv',
    'C:\\out.mkv': 'C__out.mkv',
    'dots.../space ': 'dots/space',
    'Film.mkv': 'Film.mkv',
    'FILM.MKV': 'FILM (2).MKV',
    '映画 🎬 Фильм.mkv': '映画 🎬 Фильм.mkv',
    '%PATH% & ^!.mkv': '%PATH% & ^!.mkv',
    [deep]: deep
  }
  const contents = Object.fromEntries(Object.keys(NAMES).map(name => [name, seededBytes(20_000, name)]))
  const torrent = makeTorrent(contents, { name: 'PRN' })

  test('each get a file, play after a restart, and are deleted', async () => {
    const user = new User()
    const swarm = await startSwarm(torrent)
    const first = await startDaemon(user)
    await first.add(swarm.magnet)
    await first.finished(torrent)
    await first.program.stop('SIGINT')
    expect(filesIn(user.path(DOWNLOADS, '_PRN'))).toEqual(Object.values(NAMES).sort())

    swarm.peers[0].set({ withholds: true })
    const second = await startDaemon(user)
    for (const [index, [name, saved]] of Object.entries(NAMES).entries()) {
      expect(fs.readFileSync(user.path(DOWNLOADS, '_PRN', saved)).equals(contents[name]), name).toBe(true)
      expect((await bytesAt(second.urlOf(torrent, index))).equals(contents[name]), name).toBe(true)
    }
    await second.api('DELETE', `torrents/${torrent.infoHash}?files=true`)
    expect(fs.readdirSync(user.path(DOWNLOADS), { recursive: true }), second.program.stderr).toEqual([])
  })

  test('a folder that one playhead seeds reaches another whole', async () => {
    const user = new User()
    const files = [deep, '映画 🎬/Фильм.mkv']
    for (const file of files) {
      fs.mkdirSync(path.dirname(user.path('Holiday', file)), { recursive: true })
      fs.writeFileSync(user.path('Holiday', file), seededBytes(100_000, file))
    }
    const seeder = user.playhead('seed', '.\\Holiday\\', '--peer-port', '0')
    const magnet = await seeder.line(/^magnet:/)
    const [, port] = await until(() => /Seeding on port (\d+)/.exec(seeder.stderr))

    const other = new User()
    const download = other.playhead('download', magnet, '--peer', `127.0.0.1:${port}`)
    expect(await download.exited()).toMatchObject({ code: 0, stdout: `${other.windowsPath('Holiday')}\n` })
    for (const file of files) {
      expect(fs.readFileSync(other.path('Holiday', file)).equals(seededBytes(100_000, file))).toBe(true)
    }
  })
})

describe('while a file is being read', () => {
  // More than the sockets between the two can hold, so that the response stays open.
  const BYTES = seededBytes(24 * MiB, 'large')
  const large = makeTorrent(BYTES, { pieceLength: MiB })

  async function startReading() {
    const user = new User()
    const daemon = await startDaemon(user)
    const swarm = await startSwarm(large)
    await daemon.add(swarm.magnet)
    await daemon.finished(large)
    swarm.peers[0].set({ withholds: true })
    const reader = (await fetch(daemon.urlOf(large))).body.getReader()
    const chunks = [(await reader.read()).value]

    /** Reads on until the response ends, and tells whether all that came is right. */
    async function restIsRight(): Promise<boolean> {
      const next = () =>
        reader.read().then(
          ({ value }) => value,
          () => undefined
        )
      for (let chunk = await next(); chunk; chunk = await next()) chunks.push(chunk)
      const received = Buffer.concat(chunks)
      return received.equals(BYTES.subarray(0, received.length))
    }
    return { user, daemon, swarm, restIsRight, file: JSON.stringify(user.windowsPath(DOWNLOADS, 'film.mkv')) }
  }

  test('playhead deletes it when told to, and can fetch it again', async () => {
    const { user, daemon, swarm, restIsRight } = await startReading()
    await daemon.api('DELETE', `torrents/${large.infoHash}?files=true`)
    expect(await restIsRight()).toBe(true)
    expect(filesIn(user.path(DOWNLOADS))).toEqual([])
    swarm.peers[0].set({ withholds: false })
    await daemon.add(swarm.magnet)
    await daemon.finished(large, 2)
    expect(fs.readFileSync(user.path(DOWNLOADS, 'film.mkv')).equals(BYTES)).toBe(true)
  })

  test.each([
    ['rename', (file: string) => `fs.renameSync(${file}, ${file} + '.mine')`, ['film.mkv.mine']],
    ['delete', (file: string) => `fs.unlinkSync(${file})`, []]
  ])('the user can %s it, no wrong byte is served, and nothing takes its name', async (_, script, left) => {
    const { user, daemon, restIsRight, file } = await startReading()
    await user.run(script(file))
    const isRight = restIsRight()
    expect((await daemon.program.stop('SIGINT')).code).toBe(0)
    expect(await isRight).toBe(true)
    expect(filesIn(user.path(DOWNLOADS)).filter(name => !name.startsWith('.playhead'))).toEqual(left)
    for (const name of left) expect(fs.readFileSync(user.path(DOWNLOADS, name)).equals(BYTES)).toBe(true)
  })

  test('playhead renames it into place once it is wanted', async () => {
    const user = new User()
    const daemon = await startDaemon(user)
    const { magnet } = await startSwarm(season, [{ rate: 400_000 }])
    await daemon.api('POST', 'torrents', { source: magnet, select: 'none' })
    await bytesAt(daemon.urlOf(season), '0-9')
    const reading = bytesAt(daemon.urlOf(season))
    await daemon.api('PATCH', `torrents/${season.infoHash}`, { select: 'all' })
    expect((await reading).equals(EPISODES['Show.S01E10.mkv'])).toBe(true)
    await daemon.seeding(season)
    expect((await daemon.program.stop('SIGINT')).code).toBe(0)
    expect(fs.readFileSync(user.path(DOWNLOADS, 'Show/Show.S01E10.mkv')).equals(await reading)).toBe(true)
  })

  test('by a program that does not share it, playhead says that it cannot delete it', async () => {
    const user = new User()
    const { magnet } = await startSwarm(season)
    const first = await startDaemon(user)
    await first.add(magnet)
    await first.finished(season)
    await first.program.stop('SIGINT')
    const daemon = await startDaemon(user)
    await daemon.seeding(season)

    // The flag is libuv's UV_FS_O_EXLOCK.
    const file = JSON.stringify(user.windowsPath(DOWNLOADS, 'Show/Show.S01E02.mkv'))
    const script = `fs.openSync(${file}, 0x10000000); console.log('open'); setInterval(() => {}, 1000)`
    await user.node('--eval', script).line(/^open$/)
    await daemon.api('DELETE', `torrents/${season.infoHash}?files=true`)
    await until(() => /Could not delete .*Show\.S01E02\.mkv/.test(daemon.program.stderr))
    expect(filesIn(user.path(DOWNLOADS, 'Show'))).toEqual(['Show.S01E02.mkv'])
  })
})
