import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { App } from '../../src/app/app.js'
import { KiB } from '../../src/common/units.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'

async function appWith(names) {
  const [dir, stateDir] = [tempDir(), tempDir()]
  const app = new App(quietClient({ dir, stateDir, remember: true }), { addOptions: { select: 'none' } })
  onCleanup(() => app.close())
  const handles = []
  for (const name of names) {
    const content = makeTorrent({ [`${name}1.mkv`]: name, [`${name}2.mkv`]: name }, { name })
    handles.push((await app.add(content.torrentFile())).handle)
  }
  await Promise.all(handles.map(({ torrent }) => torrent.ready()))

  /** The app as a start would find it, had the process been killed just now. */
  async function afterKill() {
    const copy = tempDir()
    fs.cpSync(stateDir, copy, { recursive: true, filter: path => !/lock|\.tmp/.test(path.slice(stateDir.length)) })
    const client = quietClient({ dir: tempDir(), stateDir: copy, remember: true, memory: true })
    await Promise.all((await client.restore()).map(torrent => torrent.ready()))
    return new App(client)
  }
  return { app, handles, afterKill }
}

const queueOf = ({ client }) =>
  client.torrents
    .toSorted((a, b) => a.queuePosition - b.queuePosition)
    .map(({ name }) => name)
    .join('')

test.each([
  ['pausing', handle => handle.change({ paused: true }), ({ torrent }) => torrent.paused, true],
  [
    'labelling',
    handle => handle.change({ annotations: { labels: ['tv'] } }),
    ({ torrent }) => torrent.annotations.labels,
    ['tv']
  ],
  ['selecting', handle => handle.change({ select: [1] }), ({ torrent }) => torrent.files[1].priority, 4],
  [
    'a priority',
    handle => handle.film(handle.torrent.files[0]).setPriority(7),
    ({ torrent }) => torrent.files[0].priority,
    7
  ],
  ['a move in the queue', handle => handle.app.moveInQueue([handle], 'top'), ({ app }) => queueOf(app), 'ba'],
  [
    'a position',
    handle => handle.film(handle.torrent.files[0]).setPosition({ time: 60 }),
    async ({ positions }) => (await positions.get(0))?.time,
    60
  ]
])('%s is on disk when the command resolves', async (_, command, read, value) => {
  const { handles, afterKill } = await appWith(['a', 'b'])
  await command(handles[1])
  expect(await read((await afterKill()).find(handles[1].torrent.infoHash))).toEqual(value)
})

test('the pieces that a recheck finds lost, or that are given up, are saved as such when the command resolves', async () => {
  const { app } = await appWith([])
  const pieceLength = 16 * KiB
  const content = makeTorrent({ a: seededBytes(pieceLength, 1), b: seededBytes(pieceLength, 2) }, { pieceLength })
  const dir = await content.onDisk()
  const { handle } = await app.add(content.torrentFile(), { dir, select: 'all' })
  await handle.torrent.done()
  function savedBitfield() {
    const folder = join(app.client.stateDir, 'resume')
    const name = fs.readdirSync(folder).find(name => name.endsWith('.json'))
    return Buffer.from(JSON.parse(fs.readFileSync(join(folder, name), 'utf8')).have, 'base64')[0]
  }

  fs.writeFileSync(join(dir, 'files/a'), Buffer.alloc(pieceLength))
  await handle.recheck()
  expect(savedBitfield()).toBe(0b0100_0000)

  fs.rmSync(join(dir, 'files/b'))
  await handle.recheck()
  expect([handle.torrent.stats().missingFiles, savedBitfield()]).toEqual([[1], 0b0100_0000])
  await handle.fetchMissing()
  expect(savedBitfield()).toBe(0)
})

test.each([
  { select: [9] },
  { annotations: { labels: [''] } },
  { order: 'sideways' },
  { queuePosition: -1 },
  { seedLimits: { seedRatio: -1 } }
])('a change with %o in it is refused whole', async wrong => {
  const { handles } = await appWith(['a'])
  const [handle] = handles
  const state = () => [handle.torrent.paused, handle.torrent.annotations, handle.torrent.files[0].priority]
  const before = state()
  const change = { select: 'all', annotations: { labels: ['tv'] }, paused: true, ...wrong }
  await expect(handle.change(change)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' })
  expect(state()).toEqual(before)
})

test.each([{ queuePosition: -1 }, { seedLimits: { seedTime: 'soon' } }])(
  'a torrent with %o is not added',
  async wrong => {
    const { app } = await appWith([])
    await expect(app.add(makeTorrent({ a: 'a' }).torrentFile(), wrong)).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT'
    })
    expect(app.client.torrents).toEqual([])
  }
)

test.each([
  ['top', 'bdace'],
  ['up', 'badce'],
  ['down', 'acbed'],
  ['bottom', 'acebd']
])('torrents that move to the %s of the queue keep their order', async (move, queue) => {
  const { app, handles } = await appWith([...'abcde'])
  await app.moveInQueue([handles[3], handles[1]], move)
  expect(queueOf(app)).toBe(queue)
})

test("a torrent's handle ends with it, and one that is added again starts afresh", async () => {
  const { app, handles } = await appWith(['a'])
  const [handle] = handles
  const file = handle.torrent.torrentFile()
  expect(await app.add(file)).toEqual({ handle, isNew: false, notice: 'a is here already.' })
  await handle.remove()
  expect(handle.signal.aborted).toBe(true)
  expect(app.handleOf(handle.torrent)).not.toBe(handle)
  const again = await app.add(file)
  expect([again.isNew, again.handle.signal.aborted]).toEqual([true, false])
})

test('two apps of one client share the positions', async () => {
  const { app, handles } = await appWith(['a'])
  const { torrent } = handles[0]
  const { positions } = new App(app.client).handleOf(torrent)
  expect(await positions.list()).toEqual([])
  await handles[0].film(torrent.files[1]).setPosition({ time: 60 })
  expect(await positions.list()).toMatchObject([{ fileIndex: 1, time: 60 }])
})
