// @module-tag slow
// Each file operation of a scripted life is in turn the first that a dying process cannot make, or that a disk refuses.
import fs from 'node:fs'
import { basename, join, relative } from 'node:path'
import { afterEach, expect, test, vi } from 'vitest'
import { App } from '../../src/app/app.js'
import { KiB } from '../../src/common/units.js'
import { Torrent } from '../../src/engine/api/torrent.js'
import { filesIn, plant } from '../storage/harness.js'
import { withCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { disk } from '../support/faulty-disk.js'
import { seededBytes, seededRandom, shuffle } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

vi.mock('node:fs/promises', async original => (await import('../support/faulty-disk.js')).faulty(await original()))

afterEach(() => disk.reset())

const SEEDS = Number(process.env.FAULT_SEEDS ?? 1)
const pieceLength = 16 * KiB

/** `show` has a file that is skipped, and shares its pieces. `found` is what the user already had. */
function contentOf(seed) {
  const random = seededRandom(seed)
  const some = name => seededBytes(Math.floor((1 + random()) * pieceLength), `${seed} ${name}`)
  const episodes = { 'e1.mkv': some(1), 'skipped.txt': Buffer.from('skipped'), 'more/e2.mkv': some(2) }
  const usersFiles = { 'found.mkv': some('found'), 'show/notes.txt': Buffer.from('mine') }
  const show = makeTorrent(episodes, { name: 'show', pieceLength })
  const found = makeTorrent(usersFiles['found.mkv'], { name: 'found.mkv', pieceLength })
  return { random, episodes, usersFiles, show, found }
}

const of = (app, { infoHash }) => app.client.get(infoHash) && app.find(infoHash)

// A life has steps, each with what it changes of what `stateOf` gives.

async function everydayLife({ random, show, found }) {
  const [peer] = (await startSwarm(show)).addresses
  const changes = [
    [{ labels: ['tv'] }, app => of(app, show).change({ annotations: { labels: ['tv'] } })],
    [{ time: 60 }, app => of(app, show).film(of(app, show).torrent.files[0]).setPosition({ time: 60 })],
    [{ seedRatio: 3 }, async app => (await app.client.settings()).change({ seedRatio: 3 })],
    [{ queue: 'found.mkv show' }, app => app.moveInQueue([of(app, found)], 'top')]
  ]
  const gone = { queue: '', labels: undefined, priorities: undefined, time: undefined }
  return {
    initial: { ...gone, seedRatio: Infinity },
    steps: [
      [{ queue: 'show', labels: [], priorities: [4, 0, 4] }, app => app.add(show.torrentFile(), { select: [0, 2] })],
      [
        {},
        app =>
          of(app, show)
            .addPeer(peer)
            .then(() => of(app, show).torrent.done())
      ],
      [{ queue: 'show found.mkv' }, async app => (await app.add(found.torrentFile())).handle.torrent.ready()],
      ...shuffle(random, changes),
      [{ queue: 'show' }, app => of(app, found).remove({ files: true })],
      [gone, app => of(app, show).remove({ files: true })]
    ],
    async stateOf(app) {
      const handle = of(app, show)
      const queue = app.client.torrents.toSorted((a, b) => a.queuePosition - b.queuePosition)
      return {
        queue: queue.map(({ name }) => name).join(' '),
        labels: handle?.torrent.annotations.labels,
        priorities: handle?.torrent.files.map(file => file.priority),
        time: (await handle?.positions.get(0))?.time,
        seedRatio: (await app.client.settings()).get('seedRatio').value
      }
    }
  }
}

function movingLife({ episodes, show }, isOtherDisk) {
  if (isOtherDisk) disk.diskOf = path => path.includes('/other/')
  const isWholeIn = dir =>
    Object.entries(episodes).every(([name, bytes]) => {
      const path = join(dir, 'show', name)
      return fs.existsSync(path) && fs.readFileSync(path).equals(bytes)
    })
  return {
    async prepare(app) {
      for (const [name, bytes] of Object.entries(episodes)) plant(join(app.client.dir, 'show', name), bytes)
      await (await app.add(show.torrentFile(), { select: [0, 2], ownFiles: true })).handle.torrent.done()
      await of(app, show).torrent.saved()
    },
    initial: { dir: 'downloads', progress: 1, whole: ['downloads'] },
    steps: [[{ dir: 'other', whole: ['other'] }, (app, root) => of(app, show).setLocation(join(root, 'other'))]],
    /** A move that the disk refuses is given up. */
    mayGiveUp: true,
    atAnyTime: root => expect(['downloads', 'other'].some(dir => isWholeIn(join(root, dir)))).toBe(true),
    async stateOf(app, root) {
      const { torrent } = of(app, show)
      await until(() => torrent.isDone)
      await Torrent.lifecycleOf(torrent).location.resumed
      const whole = ['downloads', 'other'].filter(dir => isWholeIn(join(root, dir)))
      return { dir: relative(root, torrent.dir), progress: torrent.stats().progress, whole }
    }
  }
}

function startApp(root) {
  const folders = { dir: join(root, 'downloads'), allowedDirs: [join(root, 'other')], stateDir: join(root, 'state') }
  return new App(quietClient({ ...folders, remember: true, utp: false, webRtc: false }))
}

/** Runs the steps up to the one in which the disk fails. Gives how many it began, and how the last ended. */
async function live(app, root, steps, failed) {
  for (const [index, [, step]] of steps.entries()) {
    const answer = step(app, root).then(
      () => 'accepted',
      error => (disk.hasFailed && /^DISK_/.test(error.code) ? 'refused' : Promise.reject(error))
    )
    // A download waits for the disk to be mended, and so gives no answer.
    const isBlocked = () => !disk.hasFailed || app.client.torrents.some(each => each.state === 'blocked')
    const outcome = await Promise.race([answer, failed.then(() => until(isBlocked)).then(() => 'waiting')])
    if (disk.hasFailed) return { begun: index + 1, outcome }
  }
  return { begun: steps.length, outcome: 'accepted' }
}

/** Ends the process, so that any locks that it has left are those of one that has gone. */
async function end({ client }, root, ending) {
  if (ending === 'killed') void disk.failAt(0, 'EIO')
  else disk.mend()
  await client.close()
  disk.mend()
  for (const file of filesIn(root).filter(file => basename(file).startsWith('lock.')))
    fs.renameSync(join(root, file), join(root, file.replace(/-\d+(-\w{8})$/, '-1$1')))
}

/** Gives false if the life ended before that operation. */
async function trial({ usersFiles }, life, number, ending) {
  const root = tempDir()
  for (const [file, bytes] of Object.entries(usersFiles)) plant(join(root, 'downloads', file), bytes)
  const first = startApp(root)
  await life.prepare?.(first)
  const failed = disk.failAt(number, ending === 'killed' ? 'EIO' : 'ENOSPC')
  const { begun, outcome } = await live(first, root, life.steps, failed)
  const { hasFailed } = disk
  const where = `step ${begun} (${outcome}), at ${disk.operations[number]}`
  await end(first, root, ending)
  life.atAnyTime?.(root)

  const app = startApp(root)
  const warnings = []
  app.client.on('warning', ({ message }) => message.includes('found.mkv') || warnings.push(message))
  await Promise.all((await app.client.restore()).map(torrent => torrent.ready()))
  const stateAfter = count => Object.assign({}, life.initial, ...life.steps.slice(0, count).map(([state]) => state))
  const mayBeLost = outcome !== 'accepted' && (ending === 'killed' || life.mayGiveUp)
  const allowed = [stateAfter(begun), stateAfter(mayBeLost ? begun - 1 : begun)]
  expect(allowed, where).toContainEqual(await life.stateOf(app, root))

  // Whatever happened, the torrents' own files go with them, and no others.
  for (const torrent of app.client.torrents) await torrent.remove({ files: true })
  await app.client.close()
  const left = filesIn(root).filter(file => !file.startsWith('state/'))
  expect([left, warnings], where).toEqual([Object.keys(usersFiles).map(file => `downloads/${file}`), []])
  for (const [file, bytes] of Object.entries(usersFiles))
    expect(fs.readFileSync(join(root, 'downloads', file)).equals(bytes), where).toBe(true)
  return hasFailed
}

const CASES = [
  ['everyday changes', 'killed', everydayLife],
  ['everyday changes', 'mended and stopped', everydayLife],
  ['a move on one disk', 'killed', content => movingLife(content, false)],
  ['a move to another disk', 'killed', content => movingLife(content, true)],
  ['a move to another disk', 'mended and stopped', content => movingLife(content, true)]
]

for (let seed = 0; seed < SEEDS; seed++) {
  test.each(CASES)(`nothing is lost in %s: %s (seed ${seed})`, async (_, ending, lifeOf) => {
    const content = contentOf(seed)
    const life = await lifeOf(content)
    let number = 0
    while (await withCleanup(() => trial(content, life, number, ending))) number++
    expect(number).toBeGreaterThan(40)
  })
}
