// Real players, given VobSub and PGS files that lie beside a film. The links carry a key.
import fs from 'node:fs'
import path from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { clockFilm } from '../support/clock-film.js'
import { run } from '../support/program.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { runMpv, runVlc } from './real-players.js'

const TOKEN = ['--token', 'a-long-enough-token']
const IDX = `# VobSub index file, v7 (do not modify this line!)
size: 160x64
palette: ${Array(16).fill('ffffff').join(', ')}
id: de, index: 0
timestamp: 00:00:00:100, filepos: 000000000
`

/** A white box of 8 by 2, shown from 0.1 to 0.5 s. */
function pgs(): Buffer {
  const segment = (seconds, type, hex) => {
    const data = Buffer.from(hex.replaceAll(' ', ''), 'hex')
    const header = Buffer.from([0x50, 0x47, 0, 0, 0, 0, 0, 0, 0, 0, type, 0, data.length])
    header.writeUInt32BE(seconds * 90_000, 2)
    return [header, data]
  }
  return Buffer.concat([
    ...segment(0.1, 0x16, '00a0 0040 10 0000 80 00 00 01 0000 00 00 0010 0010'),
    ...segment(0.1, 0x17, '01 00 0010 0010 0008 0002'),
    ...segment(0.1, 0x14, '00 00 01 eb 80 80 ff'),
    ...segment(0.1, 0x15, '0000 00 c0 00000e 0008 0002 008801 0000 008801 0000'),
    ...segment(0.1, 0x80, ''),
    ...segment(0.5, 0x16, '00a0 0040 10 0001 00 00 00 00'),
    ...segment(0.5, 0x80, '')
  ])
}

let film

beforeAll(async () => {
  const [sup, sub] = ['a.sup', 'a.sub'].map(name => path.join(tempDir(), name))
  fs.writeFileSync(sup, pgs())
  await run('ffmpeg', ['-v', 'error', '-nostdin', '-i', sup, '-c:s', 'dvdsub', '-f', 'vob', sub])
  const video = await clockFilm({ container: 'mkv', args: '-c:v libx264 -preset ultrafast -c:a aac', duration: 0.5 })
  const [bytes, data] = [video, sub].map(file => fs.readFileSync(file))
  film = makeTorrent({ 'Film.mkv': bytes, 'Film.idx': IDX, 'Film.sub': data, 'Film.fr.sup': pgs() })
})

test.each([
  [[], 'none'],
  [['--slang=de'], 'dvd_subtitle'],
  [['--slang=fr'], 'hdmv_pgs_subtitle']
])('mpv has both tracks, and with %j it shows %s', async (own, codec) => {
  const report = '${track-list/count} ${current-tracks/sub/codec:none}'
  expect((await runMpv([(await startSwarm(film)).magnet, ...TOKEN], report, own)).played).toEqual([`4 ${codec}`])
})

test('VLC has both tracks, and shows the one that is wanted', async () => {
  const { log } = await runVlc([(await startSwarm(film)).magnet, ...TOKEN, '--subtitle-language', 'fr'])
  expect(log).not.toMatch(/failed to add|unable to open|couldn't open/i)
  expect(log).toContain('using demux module "vobsub"')
  expect(log.match(/(?<=using spu decoder module )\S+/g)).toEqual(['"avcodec"'])
})
