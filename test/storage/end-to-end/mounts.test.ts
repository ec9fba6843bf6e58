// @module-tag system
import fs from 'node:fs'
import { expect, test } from 'vitest'
import { ask } from '../../support/http.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { expectServed, withMounts } from './tools.js'

const [film, later] = ['film.mkv', 'later.mkv'].map(name => makeTorrent(seededBytes(200_000, name), { name }))

test('the daemon waits for its disk, whether that goes while it runs or is late at its start', async () => {
  const [DISK, SHELF, state] = [tempDir(), tempDir(), tempDir()]
  // Each line that the script reads is a command. The disk lives on at SHELF while it is not at DISK.
  const script = `mount -t tmpfs tmpfs "$SHELF"; while read -r line; do eval "$line"; echo "did $line" >&2; done`
  const shell = withMounts(script, ['serve', '--port', '0', '--dir', `${DISK}/films`, '--state-dir', state], {
    DISK,
    SHELF
  })
  let commands = 0
  async function run(line: string) {
    const mark = `: ${++commands};`
    shell.child.stdin.write(`${mark} ${line}\n`)
    await shell.waitFor(new RegExp(`did ${mark}`), 'stderr')
  }
  let starts = 0
  async function start() {
    await run('"$@" </dev/null & pid=$!')
    starts++
    return `${await until(() => shell.stdout.match(/http\S+(?=\n)/g)?.[starts - 1])}api/torrents`
  }
  const [plugIn, unplug] = ['mount --bind "$SHELF" "$DISK"', 'umount -l "$DISK"']
  const untilAll = (api: string, state: string) =>
    until(async () => (await ask(api)).json.torrents.every(torrent => torrent.state === state), { what: state })

  await run(plugIn)
  let api = await start()
  await ask(api, { method: 'POST', json: { source: (await startSwarm(film)).magnet } })
  await shell.waitFor(/Finished film/, 'stderr')

  await run(unplug)
  const { json: blocked } = await ask(`${api}/${film.infoHash}/recheck`, { method: 'POST' })
  expect(blocked).toMatchObject({
    state: 'blocked',
    missingFiles: [0],
    problem: expect.stringContaining(`disk at ${DISK},`)
  })

  await run('kill $pid; wait $pid')
  api = await start()
  await ask(api, { method: 'POST', json: { source: (await startSwarm(later)).magnet } })
  await untilAll(api, 'blocked')
  expect(fs.readdirSync(DISK)).toEqual([])

  await run(plugIn)
  await untilAll(api, 'seeding')
  await shell.waitFor(/Finished later/, 'stderr')
  for (const torrent of [film, later])
    await expectServed((await ask(`${api}/${torrent.infoHash}`)).json.files[0].url, torrent)
  expect((await ask(`${api}/${film.infoHash}`)).json.downloaded).toBe(film.length)
  expect(fs.readdirSync(DISK)).toEqual([])
})
