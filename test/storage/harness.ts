import fs from 'node:fs'
import path from 'node:path'
import { expect, vi } from 'vitest'
import type { PlayheadError } from '../../src/common/errors.js'
import { Layout } from '../../src/metainfo/layout.js'
import { parseTorrentFile } from '../../src/metainfo/parse.js'
import { CheckedReader } from '../../src/storage/io/checked-reader.js'
import { Storage, type PieceStore, type StorageOptions, type StoreOptions } from '../../src/storage/storage.js'
import { onCleanup } from '../support/cleanup.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent, type TestTorrent } from '../support/torrents.js'

export const PIECE = 32 * 1024

/** Pieces 0-2 hold a.bin, 2 also b.txt, 2-5 sub/c.bin, and 5-7 d.bin. */
export const FILES = {
  'a.bin': seededBytes(2.5 * PIECE, 'a'),
  'b.txt': seededBytes(100, 'b'),
  empty: Buffer.alloc(0),
  'sub/c.bin': seededBytes(3 * PIECE, 'c'),
  'd.bin': seededBytes(2 * PIECE, 'd')
}
export const album = makeTorrent(FILES, { name: 'album', pieceLength: PIECE })
export const ALBUM_ON_DISK = Object.fromEntries(Object.entries(FILES).map(([name, data]) => [`album/${name}`, data]))

export type TorrentData = Pick<TestTorrent, 'torrentFile' | 'piece' | 'pieceCount'>

export interface Opened {
  store: PieceStore
  dropped: number[]
  found: number[]
  blocked: PlayheadError[]
  warnings: PlayheadError[]
  /** Each report of progress. Empty if nothing was checked. */
  checking: number[]
  events: string[]
  put(...pieces: number[]): void
  /** Puts every piece and waits for the disk. */
  fill(): Promise<void>
  held(): number[]
  readWhole(piece: number): Promise<Buffer | undefined>
  /** Reads every held piece back, and fails on a wrong or missing one. */
  expectRightBytes(): Promise<void>
}

export interface OpenOptions extends Partial<StoreOptions> {
  onChecking?: () => void
  distanceFromReaders?: (piece: number) => number
}

/** One run of a program that uses storage. `restart` gives the next, with the same folders. */
export class Run {
  readonly dir: string
  readonly stateDir: string
  readonly storage: Storage
  readonly warnings: PlayheadError[] = []

  constructor({ dir = tempDir(), stateDir = tempDir(), cache }: Partial<StorageOptions> & { dir?: string } = {}) {
    this.dir = dir
    this.stateDir = stateDir
    this.storage = new Storage({ stateDir, cache, warn: error => this.warnings.push(error) })
    onCleanup(() => this.storage.close())
  }

  async restart(): Promise<Run> {
    await this.storage.close()
    return new Run({ dir: this.dir, stateDir: this.stateDir })
  }

  path(file: string): string {
    return path.join(this.dir, file)
  }

  async open(torrent: TorrentData, options: OpenOptions = {}): Promise<Opened> {
    const metainfo = parseTorrentFile(torrent.torrentFile())
    const layout = new Layout(metainfo)
    const seen: Pick<Opened, 'dropped' | 'found' | 'blocked' | 'warnings' | 'checking' | 'events'> = {
      dropped: [],
      found: [],
      blocked: [],
      warnings: [],
      checking: [],
      events: []
    }
    const store = await this.storage.openStore(
      metainfo,
      layout,
      {
        dir: this.dir,
        readOnly: false,
        hashedAt: undefined,
        maxBytes: undefined,
        waitForMissing: 'never',
        isRemembered: () => false,
        wanted: () => true,
        signal: new AbortController().signal,
        ...options
      },
      {
        dropped: piece => seen.dropped.push(piece),
        found: piece => seen.found.push(piece),
        drained: () => seen.events.push('drained'),
        blocked: error => seen.blocked.push(error),
        unblocked: () => seen.events.push('unblocked'),
        warning: error => seen.warnings.push(error),
        checking: progress => {
          seen.checking.push(progress)
          options.onChecking?.()
        },
        distanceFromReaders: options.distanceFromReaders ?? (() => Infinity)
      }
    )
    const put = (...pieces: number[]): void => pieces.forEach(piece => store.put(piece, torrent.piece(piece)))
    const readWhole = (piece: number): Promise<Buffer | undefined> => store.read(piece, 0, layout.pieceSize(piece))
    return {
      ...seen,
      store,
      put,
      readWhole,
      held: () => [...store.have],
      async fill() {
        put(...range(torrent.pieceCount))
        await store.flush()
      },
      async expectRightBytes() {
        for (const piece of [...store.have])
          expect((await readWhole(piece))?.equals(torrent.piece(piece)), `piece ${piece}`).toBe(true)
      }
    }
  }
}

/** A run that has just started, after one that downloaded the whole torrent. */
export async function afterDownloading(torrent: TorrentData): Promise<Run> {
  const first = new Run()
  await (await first.open(torrent)).fill()
  return first.restart()
}

export function range(count: number, from = 0): number[] {
  return Array.from({ length: count }, (_, index) => from + index)
}

/** Every file under a folder, hidden ones too, sorted. */
export function filesIn(dir: string): string[] {
  return fs
    .readdirSync(dir, { recursive: true, withFileTypes: true })
    .filter(entry => !entry.isDirectory())
    .map(entry => path.relative(dir, path.join(entry.parentPath, entry.name)))
    .sort()
}

export function visibleFilesIn(dir: string): string[] {
  return filesIn(dir).filter(file => !file.startsWith('.playhead-'))
}

/** The folder holds these files, and nothing else of any kind at its top. */
export function expectFolder(dir: string, files: Record<string, Uint8Array>): void {
  expect(filesIn(dir)).toEqual(Object.keys(files).sort())
  expect(new Set(fs.readdirSync(dir))).toEqual(new Set(Object.keys(files).map(file => file.split('/')[0])))
  for (const [file, data] of Object.entries(files))
    expect(fs.readFileSync(path.join(dir, file)).equals(data), file).toBe(true)
}

export function plant(file: string, data: Uint8Array | string): void {
  fs.mkdirSync(path.dirname(file), { recursive: true })
  fs.writeFileSync(file, data)
}

/** Flips one byte, and sets the modification time back as a careless tool might. */
export function corrupt(file: string, position: number): void {
  const { atime, mtime } = fs.statSync(file)
  const descriptor = fs.openSync(file, 'r+')
  const byte = Buffer.alloc(1)
  fs.readSync(descriptor, byte, 0, 1, position)
  fs.writeSync(descriptor, Buffer.of(~byte[0]), 0, 1, position)
  fs.closeSync(descriptor)
  fs.utimesSync(file, atime, mtime)
}

/** The files under a folder that this process has open. */
export function openFilesIn(dir: string): string[] {
  return fs.readdirSync('/proc/self/fd').flatMap(descriptor => {
    try {
      const target = fs.readlinkSync(`/proc/self/fd/${descriptor}`)
      return target.startsWith(dir) ? [target] : []
    } catch {
      return []
    }
  })
}

/** File times move in ticks, so a change made in the same tick as the last one might not show in them. */
export async function nextTick(dir: string): Promise<void> {
  const probe = path.join(dir, '.tick')
  const timeOfChange = (): bigint => {
    fs.writeFileSync(probe, 'x')
    return fs.statSync(probe, { bigint: true }).ctimeNs
  }
  for (const start = timeOfChange(); timeOfChange() === start;) await new Promise(resolve => setTimeout(resolve, 1))
  fs.rmSync(probe)
}

/** Gives a function that lists the pieces hashed from disk since it was last called. */
export function watchHashing(): () => number[] {
  const verify = vi.spyOn(CheckedReader.prototype, 'verify')
  onCleanup(() => verify.mockRestore())
  return () => {
    const pieces = new Set(verify.mock.calls.map(([piece]) => piece))
    verify.mockClear()
    return [...pieces].sort((a, b) => a - b)
  }
}

export function codesOf(errors: PlayheadError[]): string[] {
  return errors.map(error => error.code)
}
