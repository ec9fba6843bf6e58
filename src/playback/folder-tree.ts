import { withTimeout } from '../common/on-abort.js'
import { printable } from '../common/printable.js'
import { type Steps, Work } from '../common/work.js'
import type { Torrent } from '../engine/index.js'
import type { Contents } from './contents.js'
import type { Playable } from './playable.js'

/** How long the headers of archives are looked for after someone has asked. */
const SEARCH_TIMEOUT_MS = 60_000
const DISC_FOLDER = /^(VIDEO_TS|BDMV)$/i

export interface Folder {
  readonly name: string
  readonly parent: Folder | undefined
  /** Its place in the tree's `folders`, which is the same at every start. */
  readonly number: number
  /** By their names in NFC, since macOS asks in NFD whatever it was told. */
  readonly entries: Map<string, Entry>
  /** The entries that are or hold something to watch, in viewing order. */
  readonly toWatch: Entry[]
}

export interface FileEntry {
  readonly name: string
  readonly parent: Folder
  readonly file: Playable
}

export type Entry = Folder | FileEntry

export function isFolder(entry: Entry): entry is Folder {
  return 'entries' in entry
}

/** A name from a torrent or an archive, as one segment of a path. */
export function entryName(text: string): string {
  return /^\.{0,2}$/.test(text) ? '_' : printable(text).replace(/[/\\]/g, '_')
}

/** A torrent's files in their folders. A film in an archive or on a disc lies beside it, where unpacking would put it. */
export class Tree {
  readonly folders: Folder[] = []
  readonly root = this.#newFolder('', undefined)
  /** What there is to watch, by index. */
  readonly films = new Map<number, FileEntry>()

  /** `playables` are in viewing order. */
  static *of(torrent: Torrent, playables: readonly Playable[]): Steps<Tree> {
    const tree = new Tree()
    // A file's own path changes if it has to take another name on disk.
    const listed = torrent.info?.files ?? []
    const files: FileEntry[] = []
    for (const file of torrent.files) {
      files.push(tree.#add(file, listed[file.index]?.path ?? file.path))
      yield
    }
    for (const playable of playables) {
      tree.#offer(files[playable.index] ?? tree.#add(playable, playable.path))
      yield
    }
    return tree
  }

  find(names: readonly string[]): Entry | undefined {
    let entry: Entry | undefined = this.root
    for (const name of names) entry = entry && isFolder(entry) ? entry.entries.get(name.normalize()) : undefined
    return entry
  }

  #add(file: Playable, path: string): FileEntry {
    // The root stands for the torrent's own folder, or for its only file.
    const names = path
      .slice(path.indexOf('/') + 1)
      .split('/')
      .map(entryName)
    let name = names.pop() ?? ''
    if (file.packing && DISC_FOLDER.test(names.at(-1) ?? '')) names.pop()

    let parent = this.root
    for (const each of names) {
      const entry = parent.entries.get(each.normalize()) ?? this.#newFolder(each, parent)
      // A member's path leads through its archive, which is a file.
      if (isFolder(entry)) parent = entry
    }
    while (parent.entries.has(name.normalize())) name = name.replace(/(\.[^.]*)?$/, ` (${file.index})$1`)
    const entry = { name, parent, file }
    parent.entries.set(name.normalize(), entry)
    return entry
  }

  #newFolder(name: string, parent: Folder | undefined): Folder {
    const folder: Folder = { name, parent, number: this.folders.length, entries: new Map(), toWatch: [] }
    this.folders.push(folder)
    parent?.entries.set(name.normalize(), folder)
    return folder
  }

  #offer(film: FileEntry): void {
    this.films.set(film.file.index, film)
    // A folder joins its parent's list with its first film.
    let entry: Entry = film
    while (entry.parent?.toWatch.push(entry) === 1) entry = entry.parent
  }
}

/** A part of a torrent's handle. The torrent must be ready. */
export class FolderTrees {
  readonly #contents: Contents
  readonly #signal: AbortSignal
  #plain: Promise<Tree> | undefined
  #whole: Promise<Tree> | undefined
  /** When `whole` was first asked for. */
  searchedSince: number | undefined

  constructor({ contents, signal }: { contents: Contents; signal: AbortSignal }) {
    this.#contents = contents
    this.#signal = signal
  }

  /** Only the torrent's own files, so it fetches nothing. They have the same paths in the whole tree. */
  plain(): Promise<Tree> {
    return (this.#plain ??= this.#build([]))
  }

  /** Waits for the headers of archives. If they do not come it rejects, and the next call looks again. */
  whole(): Promise<Tree> {
    this.searchedSince ??= performance.now()
    return (this.#whole ??= withTimeout(SEARCH_TIMEOUT_MS, this.#signal, signal =>
      this.#contents.list({ signal })
    ).then(
      ({ playables }) => this.#build(playables),
      (error: unknown) => {
        this.#whole = undefined
        throw error
      }
    ))
  }

  async #build(playables: readonly Playable[]): Promise<Tree> {
    const work = new Work(Tree.of(this.#contents.torrent, playables))
    await work.finish(this.#signal)
    return work.result
  }
}
