import { readdirSync } from 'node:fs'
import { expect, test } from 'vitest'
import { encode, v2Torrent } from '../../metainfo/fixtures.js'
import { LOOPBACK_FLAGS, runCli } from '../../support/cli.js'
import { startSwarm } from '../../support/swarm.js'
import { makeTorrent } from '../../support/torrents.js'

const torrent = makeTorrent({ 'a/one.mkv': Buffer.alloc(40_000), 'two\x1b[2J.srt': 'hello' }, { name: 'Show\x07' })
const files = [
  { index: 0, path: 'Show_/a/one.mkv', length: 40_000 },
  { index: 1, path: 'Show_/two_[2J.srt', length: 5 }
]

test('describes a file for a person, and writes nothing', async () => {
  const cli = runCli(['info', torrent.torrentPath({ trackers: ['udp://127.0.0.1:1', 'udp://127.0.0.1:2'] })])
  const { code, stdout, stderr } = await cli.exited
  expect([code, stderr, readdirSync(cli.home)]).toEqual([0, '', []])
  expect(stdout.replace(/magnet:.*/, 'magnet:').split('\n')).toEqual([
    'Name       Show\ufffd',
    `Info hash  ${torrent.infoHash}`,
    'Size       39.1 KiB in 2 files',
    'Pieces     2 of 32 KiB',
    'Private    no',
    'Trackers   udp://127.0.0.1:1',
    '           udp://127.0.0.1:2',
    'Magnet     magnet:',
    '',
    '0   39.1 KiB  Show_/a/one.mkv',
    '1        5 B  Show_/two_[2J.srt',
    ''
  ])
})

test('--json reads a v2-only torrent from standard input', async () => {
  const { stdout } = await runCli(['info', '-', '--json'], { input: encode(v2Torrent({ hybrid: false })) }).exited
  const info = JSON.parse(stdout)
  expect(info).toMatchObject({ name: 'top', infoHashV2: expect.stringMatching(/^[\da-f]{64}$/), private: false })
  expect(info).not.toHaveProperty('infoHash')
})

test('asks peers about a magnet, and downloads nothing', async () => {
  const swarm = await startSwarm(torrent, [{}])
  const { code, stdout } = await runCli(['info', swarm.magnet, '--json'], { flags: LOOPBACK_FLAGS }).exited
  expect(JSON.parse(stdout)).toMatchObject({ infoHash: torrent.infoHash, trackers: [swarm.trackerUrl], files })
  expect([code, swarm.asked]).toEqual([0, []])
})

test('refuses a damaged file with status 1 and the reason', async () => {
  const exit = await runCli(['info', '-', '--json'], { input: torrent.torrentFile().subarray(0, 40) }).exited
  expect(exit).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(/^playhead: .*cut off.*\n$/) })
})
