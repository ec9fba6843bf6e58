// @module-tag system
import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { startServer } from '../../support/http.js'
import { Program } from '../../support/program.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'

const files = { a: seededBytes(65_536, 1), b: seededBytes(65_536, 2), c: seededBytes(65_536, 3) }
const show = makeTorrent(files, { name: 'Show é' })

function remoteAt(root: string, ...always: string[]) {
  const attempt = (...args: string[]) =>
    new Program('transmission-remote', [new URL(root).host, ...always, ...args], { input: '', env: { no_proxy: '*' } })
      .exited
  async function remote(...args: string[]) {
    const { code, stdout, stderr } = await attempt(...args)
    expect(code, stdout + stderr).toBe(0)
    return stdout
  }
  return Object.assign(remote, { attempt })
}

test('transmission-remote adds, lists, selects, stops, starts, verifies and removes', async () => {
  const swarm = await startSwarm(show)
  const { root, client } = await startServer()
  const remote = remoteAt(root)
  const torrentFile = join(tempDir(), 'show.torrent')
  fs.writeFileSync(torrentFile, swarm.torrentFile)
  const onDisk = (name: string) => join(client.dir, 'Show é', name)

  await remote('--add', torrentFile, '--no-get', '1,2', '--priority-high', '0')
  const [torrent] = client.torrents
  await torrent.done()
  expect(swarm.piecesAsked).toEqual([0, 1])
  expect(await remote('--list')).toMatch(/^ +1 +100% +65\.5\d* kB +Done .* (Idle|Seeding) +Show é$/m)
  expect(await remote('-t1', '--files')).toMatch(/0: 100% High +Yes .* Show é\/a\n +1: +0% Normal +No .* Show é\/b/)

  await remote('-t1', '--stop')
  await remote('-t1', '--get', '1', '--labels', 'tv,kids', '--seedratio', '1.5')
  const info = await remote('-t', show.infoHash, '--info')
  for (const line of [`Hash: ${show.infoHash}`, 'Labels: tv, kids', 'State: Stopped', `Location: ${client.dir}`])
    expect(info).toContain(line)
  expect(info).toMatch(/Percent Done: 50.*Total size: 196\.6 kB \(131\.\d kB wanted\).*Ratio Limit: 1\.5/s)
  await remote('-t1', '--start')
  await torrent.done()
  expect(fs.readFileSync(onDisk('b')).equals(files.b)).toBe(true)
  expect(await remote('-t1', '--info-pieces')).toContain('111100')
  expect(await remote('-t1', '--info-trackers')).toContain(`Tracker 0: ${new URL(swarm.trackerUrl).host}`)
  await remote('-t1', '--tracker-add', `${swarm.trackerUrl}?second`)
  await remote('-t1', '--tracker-remove', '0')
  await remote('-t1', '--reannounce')
  expect(torrent.trackerUrls).toEqual([`${swarm.trackerUrl}?second`])
  expect(await remote('-t1', '--info-peers')).toMatch(/^127\.0\.1\.1 /m)

  await remote('-t1', '--stop')
  fs.writeFileSync(onDisk('a'), 'spoilt', { flag: 'r+' })
  await remote('-t1', '--verify')
  await until(async () => /Percent Done: 75/.test(await remote('-t1', '--info')))

  await remote('-t1', '--remove')
  expect(client.torrents).toEqual([])
  expect(fs.existsSync(onDisk('b'))).toBe(true)

  await remote('--add', swarm.magnet, '--download-dir', join(client.dir, 'again'))
  await client.torrents[0].done()
  expect(fs.readFileSync(join(client.dir, 'again/Show é/a')).equals(files.a)).toBe(true)
  await remote('-t2', '--remove-and-delete')
  expect(fs.existsSync(join(client.dir, 'again/Show é'))).toBe(false)
  expect(fs.existsSync(onDisk('b'))).toBe(true)
})

test('transmission-remote signs in with the token, sets limits, and is told what is not supported', async () => {
  const { root, client } = await startServer({ token: 'open:sesame' })
  for (const wrong of [[], ['--auth', 'me:open']])
    expect((await remoteAt(root, ...wrong).attempt('--list')).code).toBe(1)
  const remote = remoteAt(root, '--auth', 'anyone:open:sesame')

  await remote('--downlimit', '500', '--uplimit', '20', '--global-seedratio', '3')
  expect(client.limits).toEqual({ download: 500_000, upload: 20_000 })
  await remote('--no-downlimit')
  expect(await remote('--session-info')).toMatch(
    /Download directory: .*ratio limit: 3\.0.*Upload speed limit: 20 kB\/s.*Download speed limit: Unlimited \(Disabled limit: 500 kB\/s/s
  )
  expect(await remote('--session-stats')).toContain('Downloaded: None')

  await remote('--add', show.magnet())
  await remote('-t1', '--downlimit', '5', '--bandwidth-high', '--peers', '9')
  expect(await remote('-t1', '--info')).toMatch(/Download Limit: 5 kB\/s.*Bandwidth Priority: High/s)
  await remote('--alt-speed-uplimit', '7', '--alt-speed-time-begin', '2300', '--alt-speed-days', '1-5', '--alt-speed')
  expect(await remote('--session-info')).toContain('Upload speed limit: 7 kB/s')
  expect(await remote('--port-test')).toContain('Port is open: No')
  for (const args of [['--exit'], ['--blocklist-update'], ['--torrent-done-script', 'x'], ['--no-pex']])
    expect(await remote.attempt(...args), args.join(' ')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('playhead does not support')
    })
})
