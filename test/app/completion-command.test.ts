import { once } from 'node:events'
import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { App } from '../../src/app/app.js'
import { CompletionCommand, isProgram } from '../../src/app/completion-command.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const NAME = "$(echo x) `echo y`; it's"
const files = { e1: seededBytes(65_536, 1), e2: seededBytes(65_536, 2), e3: seededBytes(65_536, 3) }

function daemon(lastLine = '') {
  const [folder, folders] = [tempDir(), { dir: tempDir(), stateDir: tempDir(), remember: true }]
  const [program, log] = [join(folder, 'when done.sh'), join(folder, 'log')]
  const facts = '$#|$TR_TORRENT_NAME|$TR_TORRENT_LABELS|$PLAYHEAD_TOKEN|$TR_TORRENT_HASH'
  fs.writeFileSync(log, '')
  const script = `#!/bin/sh\ntest -f "$TR_TORRENT_PATH/e1" && echo "${facts}" >> '${log}'\n${lastLine}\n`
  fs.writeFileSync(program, script, { mode: 0o755 })
  let stop
  async function start() {
    await stop?.()
    const [client, stopping] = [quietClient(folders), new AbortController()]
    stop = () => (stopping.abort(), client.close())
    await CompletionCommand.start(new App(client), program, stopping.signal)
    await Promise.all((await client.restore()).map(torrent => torrent.done()))
    return client
  }
  return {
    ...folders,
    program,
    start,
    stop: () => stop(),
    runs: () => fs.readFileSync(log, 'utf8').split('\n').slice(0, -1)
  }
}

test('the program runs once for each completion, with its facts as text, and not again at a restart', async () => {
  vi.stubEnv('PLAYHEAD_TOKEN', 'secret')
  onCleanup(() => void vi.unstubAllEnvs())
  const swarm = await startSwarm(makeTorrent(files, { name: NAME }))
  const { start, runs } = daemon()
  const first = await (await start()).add(swarm.torrentFile, { select: [0], annotations: { labels: ['a', '$b'] } })
  await until(() => runs().length > 0)
  expect(runs()).toEqual([`0|${NAME}|a,$b||${first.infoHash}`])
  await first.recheck()
  await first.files[2].read({ end: 9, readAhead: { bytes: 1 } })

  // A run too many would come before this one, and have the old labels.
  const [again] = (await start()).torrents
  again.annotate({ labels: ['next'] })
  again.select([0, 1])
  await until(() => runs().at(-1).includes('next'))
  expect(runs()).toHaveLength(2)
})

test('a completion that the last run could not report is reported, and a program that fails is named', async () => {
  const swarm = await startSwarm(makeTorrent(files))
  const { start, stop, runs, stateDir, program } = daemon('exit 3')
  const client = await start()
  const warned = once(client, 'warning')
  const torrent = await client.add(swarm.torrentFile, { paused: true })
  // The document as a kill between the last piece and the program would leave it.
  const path = join(stateDir, 'completions.json')
  torrent.select([0])
  swarm.peers[0].set({ rate: 200_000 })
  torrent.resume()
  const during = await until(
    () => fs.existsSync(path) && fs.readFileSync(path, 'utf8').includes(torrent.infoHash) && fs.readFileSync(path)
  )
  expect((await warned)[0]).toMatchObject({ code: 'PROGRAM_FAILED', message: expect.stringContaining('status 3') })
  await stop()
  fs.writeFileSync(path, during)

  await start()
  await until(() => runs().length === 2)
  expect(await Promise.all([program, path, stateDir, `${program} x`].map(isProgram))).toEqual([
    true,
    false,
    false,
    false
  ])
})
