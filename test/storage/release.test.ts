// Each of fixtures/release-0.1.0* holds the two folders just as `playhead serve` 0.1.0 left them. Never regenerate them.
import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { folderId } from '../../src/storage/state/resume.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { RELEASE_TORRENTS } from './fixtures/release-torrents.js'
import { filesIn, visibleFilesIn } from './harness.js'

const WRITTEN_IN = '/srv/playhead-fixture/data'

/** Moves the fixture to new folders, and points its dead tracker at a port that nothing has. */
function copyFixture(fixture = 'release-0.1.0') {
  const root = tempDir()
  const [dir, stateDir] = [path.join(root, 'data'), path.join(root, 'state')]
  fs.cpSync(path.join(import.meta.dirname, 'fixtures', fixture), root, { recursive: true })
  for (const name of filesIn(stateDir)) {
    const text = fs.readFileSync(path.join(stateDir, name), 'latin1')
    const moved = text
      .replaceAll(WRITTEN_IN, dir)
      .replaceAll(/(?<=127\.0\.0\.1:)\d+/g, port => '1'.padStart(port.length, '0'))
    fs.rmSync(path.join(stateDir, name))
    fs.writeFileSync(path.join(stateDir, name.replace(folderId(WRITTEN_IN), folderId(dir))), moved, 'latin1')
  }
  return { dir, stateDir }
}

async function restore(folders: ReturnType<typeof copyFixture>) {
  const client = quietClient({ ...folders, remember: true })
  const warnings = []
  client.on('warning', warning => warnings.push(warning))
  await Promise.all((await client.restore()).map(torrent => torrent.ready()))
  expect(warnings).toEqual([])
  return client
}

test('every torrent comes back whole with no peer, and again from what this version saves', async () => {
  const folders = copyFixture()
  const before = visibleFilesIn(folders.dir)
  for (const start of [1, 2]) {
    const client = await restore(folders)
    for (const [name, { infoHash, files }] of Object.entries(RELEASE_TORRENTS)) {
      const torrent = client.get(infoHash)
      const stats = { state: name === 'partial' ? 'paused' : 'seeding', progress: 1 }
      expect(torrent.stats(), `${name} at start ${start}`).toMatchObject(stats)
      for (const file of torrent.files.filter(file => file.priority > 0))
        expect(await file.read()).toEqual(files[file.index])
    }
    expect(client.get(RELEASE_TORRENTS.partial.infoHash).files.map(file => file.priority)).toEqual([4, 0])
    await client.close()
    expect(visibleFilesIn(folders.dir)).toEqual(before)
  }
})

test('its torrents own their files, and share those that they have in common', async () => {
  const folders = copyFixture()
  const client = await restore(folders)
  const remove = (name: string) => client.get(RELEASE_TORRENTS[name].infoHash).remove({ files: true })
  await remove('pack')
  expect(visibleFilesIn(path.join(folders.dir, 'show'))).toEqual(['e1', 'e2', 'e3'])
  for (const name of ['update', 'pusher', 'partial']) await remove(name)
  expect(visibleFilesIn(folders.dir)).toEqual(['film (kept).mkv'])
})

test('a hybrid that it fetched as v1, without piece layers, keeps its hash and its data', async () => {
  const infoHash = '81563c22ed0141e5dc3492ec9e3700b302da5366'
  // A uTP dial to its dead peer would hold the UDP port past the first close.
  const folders = { ...copyFixture('release-0.1.0-hybrid'), utp: false }
  for (const start of [1, 2]) {
    const client = await restore(folders)
    const [torrent] = client.torrents
    expect(torrent.stats(), `at start ${start}`).toMatchObject({ state: 'seeding', progress: 1 })
    expect([torrent.infoHash, client.get(torrent.infoHashV2).infoHash]).toEqual([infoHash, infoHash])
    expect(torrent.files.map(file => file.priority)).toEqual([4, 4, 0])
    expect(await torrent.files[0].read()).toEqual(seededBytes(40_000, 1))
    expect(await torrent.files[1].read()).toEqual(seededBytes(5, 2))
    await client.close()
    expect(filesIn(path.join(folders.stateDir, 'torrents'))).toEqual([`${infoHash}.json`])
  }
})
