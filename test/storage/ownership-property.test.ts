// The ownership rule, held against seeded histories of two playheads, overlapping torrents and a meddling user.
// @module-tag slow
import { createHash } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { seededBytes, seededRandom, shuffle } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { PIECE, Run, filesIn, nextTick, plant, range, visibleFilesIn, type Opened } from './harness.js'

const SEEDS = Number(process.env.OWNERSHIP_SEEDS ?? 32)
const STEPS = 40

const FILM = seededBytes(3 * PIECE)
const [E1, E2, E3] = [1, 2, 3].map(seed => seededBytes(1.6 * PIECE, seed))
const CONTENTS: [name: string, files: Buffer | Record<string, Buffer>][] = [
  ['film.mkv', FILM],
  ['film.mkv', seededBytes(3 * PIECE, 'another')],
  ['film.mkv', Buffer.concat([FILM.subarray(0, PIECE), seededBytes(2 * PIECE, 'recut')])],
  ['film.mkv', { inside: E3 }],
  ['show', { e1: E1, e2: E2 }],
  ['show', { e1: E1, e2: E2, e3: E3 }],
  ['show', { e1: E1, e2: Buffer.from(E2).fill(7, PIECE, PIECE + 10) }]
]
const TORRENTS = CONTENTS.map(([name, files]) => ({
  ...makeTorrent(files, { name }),
  files: Buffer.isBuffer(files) ? [files] : Object.values(files)
}))

const digest = (bytes: Buffer) => createHash('sha1').update(bytes).digest('hex')

test.each(range(SEEDS))('no history loses a byte that was not written for one torrent alone (seed %i)', async seed => {
  const random = seededRandom(`ownership ${seed}`)
  const pick = <T>(choices: T[]): T => choices[Math.floor(random() * choices.length)]
  const [dir, library] = [tempDir(), tempDir()]
  const runs = [new Run({ dir }), new Run({ dir })]
  // Each torrent belongs to one playhead, so that they never wait for each other's lock.
  const torrents = TORRENTS.map(torrent => ({ torrent, owner: pick([0, 1]), opened: undefined as Opened | undefined }))
  const isOpen = () => torrents.filter(({ opened }) => opened)
  const history: string[] = []

  /** What the user has put in the folder. It may be moved aside, but must stay whole. */
  const usersFiles = new Map<string, string>()
  /** What each path outside the folder must still hold. */
  const outside = new Map<string, Buffer>()
  /** The finished files of torrents that have not been removed. */
  const finished = new Map<object, Map<string, Buffer>>()

  const open = (entry: (typeof torrents)[number]) =>
    runs[entry.owner].open(entry.torrent, { isRemembered: () => true }).then(opened => (entry.opened = opened))

  /** The user is about to change or delete this file, and whatever is lost by that is the user's doing. */
  function sacrifice(file: string) {
    const { ino } = fs.statSync(path.join(dir, file))
    const hash = digest(fs.readFileSync(path.join(dir, file)))
    for (const [key, kept] of usersFiles) if (kept === hash) usersFiles.delete(key)
    for (const link of outside.keys()) if (fs.statSync(link).ino === ino) outside.delete(link)
    for (const files of finished.values()) files.delete(file)
  }

  function usersVersionOf(bytes: Buffer) {
    const mine = Buffer.from(bytes)
    mine.write(`step ${history.length}`, Math.floor(random() * (mine.length - 10)))
    usersFiles.set(`step ${history.length}`, digest(mine))
    return mine
  }

  async function restart(owner: number, isKilled: boolean) {
    const { stateDir } = runs[owner]
    // A kill leaves the state and the records as they are now, without what closing would add or tidy.
    const records = filesIn(dir).filter(file => /^\.playhead-.*\/(created|borrowed|inherited)/.test(file))
    const saved = records.map(file => [path.join(dir, file), fs.readFileSync(path.join(dir, file))] as const)
    const resumes = path.join(stateDir, 'resume')
    for (const name of fs.existsSync(resumes) ? fs.readdirSync(resumes) : [])
      saved.push([path.join(resumes, name), fs.readFileSync(path.join(resumes, name))])
    runs[owner] = await runs[owner].restart()
    if (isKilled) for (const [file, bytes] of saved) plant(file, bytes)
    for (const entry of isOpen()) if (entry.owner === owner) await open(entry)
  }

  const actions = {
    async add() {
      const entry = pick(torrents)
      if (!entry.opened) await open(entry)
    },
    async download() {
      const entry = pick(isOpen())
      if (!entry) return
      const { opened, torrent } = entry
      opened.put(...shuffle(random, range(torrent.pieceCount)).slice(0, random() < 0.6 ? undefined : 1))
      await opened.store.flush()
      if (!opened.store.have.isFull) return
      const files = torrent.files.map((bytes, index) => [opened.store.locationOf(index), bytes] as const)
      finished.set(entry, new Map(files))
    },
    async remove() {
      const entry = pick(isOpen())
      if (!entry) return
      finished.delete(entry)
      await entry.opened.store.close(pick(['all', 'all', 'created', undefined] as const))
      entry.opened = undefined
    },
    restart: () => restart(pick([0, 1]), false),
    kill: () => restart(pick([0, 1]), true),
    plant() {
      const file = path.join(dir, pick(['film.mkv', 'film (2).mkv', 'show', 'show/e1', 'show/e2', 'show/e3']))
      const parent = fs.statSync(path.dirname(file), { throwIfNoEntry: false })
      if (parent?.isFile() || fs.existsSync(file)) return
      const bytes = usersVersionOf(pick([FILM, E1, E2, E3]))
      const original = path.join(library, `${history.length}`)
      plant(original, bytes)
      outside.set(original, bytes)
      fs.mkdirSync(path.dirname(file), { recursive: true })
      pick([fs.copyFileSync, fs.linkSync, fs.symlinkSync])(original, file)
    },
    link() {
      const file = pick(visibleFilesIn(dir))
      if (!file || fs.lstatSync(path.join(dir, file)).isSymbolicLink()) return
      const link = path.join(library, `${history.length}`)
      fs.linkSync(path.join(dir, file), link)
      outside.set(link, fs.readFileSync(link))
    },
    edit() {
      const file = pick(visibleFilesIn(dir))
      if (!file) return
      sacrifice(file)
      fs.writeFileSync(path.join(dir, file), usersVersionOf(pick([fs.readFileSync(path.join(dir, file)), FILM])))
    },
    delete() {
      const file = pick(visibleFilesIn(dir))
      if (!file) return
      sacrifice(file)
      fs.rmSync(path.join(dir, file))
    }
  }
  const likely = ['add', 'add', 'add', 'download', 'download', 'download', 'download', 'remove']

  for (let step = 0; step < STEPS; step++) {
    const action = pick([...Object.keys(actions), ...likely])
    history.push(action)
    await nextTick(library)
    await actions[action]()
    for (const { opened } of isOpen()) await opened.store.flush()

    const there = new Set(visibleFilesIn(dir).map(file => digest(fs.readFileSync(path.join(dir, file)))))
    const after = `after ${history.join(', ')}`
    for (const [when, hash] of usersFiles) expect(there.has(hash), `the user's file of ${when} ${after}`).toBe(true)
    for (const [file, bytes] of outside) expect(fs.readFileSync(file).equals(bytes), `${file} ${after}`).toBe(true)
    for (const [file, bytes] of [...finished.values()].flatMap(files => [...files]))
      expect(
        visibleFilesIn(dir).includes(file) && fs.readFileSync(path.join(dir, file)).equals(bytes),
        `${file} ${after}`
      ).toBe(true)
  }

  // Whatever has happened, each torrent can still be finished.
  for (const { opened, torrent } of isOpen()) {
    await opened.fill()
    await opened.expectRightBytes()
    for (const [index, bytes] of torrent.files.entries())
      expect(fs.readFileSync(path.join(dir, opened.store.locationOf(index))).equals(bytes)).toBe(true)
  }
})
