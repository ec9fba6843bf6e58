import { PlayheadError } from '../common/errors.js'
import { printable } from '../common/printable.js'
import type { AddOptions, Client, Torrent } from '../engine/index.js'
import { languageTag } from '../media/languages.js'
import type { OptionsOf } from '../settings/table.js'
import type { CastScope } from './cast/target.js'
import { MainFile } from './main-file.js'
import { checkChanges, Parts, type TorrentChanges, TorrentHandle } from './torrent-handle.js'

export interface AppOptions extends Pick<OptionsOf<'server'>, 'selectOnPlay' | 'audioLanguages' | 'subtitleLanguages'> {
  /** Defaults for the torrents that it adds. */
  addOptions?: AddOptions
}

export interface NewTorrent
  extends AddOptions, Pick<TorrentChanges, 'queuePosition' | 'seedLimits' | 'speedLimits' | 'bandwidthPriority'> {
  /** A caller's choice, which must lie inside a folder that callers may use. `dir` is for playhead's own, and is not checked. */
  folder?: string
  /** Changes to a new torrent that depend on its files. It is paused until then, and goes again if this rejects. */
  prepare?: (torrent: Torrent) => Promise<TorrentChanges>
}

export interface Added {
  handle: TorrentHandle
  isNew: boolean
  /** For a torrent that was here already: says so, and what has become of the folder and the files that were named. */
  notice?: string
}

export type QueueMove = 'top' | 'up' | 'down' | 'bottom'

/**
 * What a running playhead does for its users. The API, the adapters and the commands translate to it.
 *
 * A command, here or on a `TorrentHandle` or a `Film`, checks its input, applies it, and resolves once the change is
 * on disk. If the disk refuses, it rejects, and the change stays in force and is saved later.
 * To read a torrent's state, use the engine's `Torrent`.
 */
export class App {
  readonly client: Client
  readonly selectsOnPlay: boolean
  /** What the viewer prefers, as BCP 47 tags, the most wanted first. */
  readonly languages: { audio: string[]; subtitles: string[] }
  readonly main: MainFile
  readonly parts: Parts<App> = new Parts(this)
  /** The command line sets it. A server that the library made has none. */
  castScope?: CastScope
  /** What `CompletionCommand` runs, for callers to see. None of them can set it. */
  completionProgram?: string
  /** For an adapter that deletes its torrents, and must not once the user has asked for one too. */
  onAddedAgain?: (handle: TorrentHandle, wanted: NewTorrent) => Promise<void>
  readonly #addOptions: AddOptions | undefined
  readonly #handles = new Map<Torrent, TorrentHandle>()
  readonly #closers: (() => Promise<unknown>)[] = []
  #isClosed = false

  constructor(client: Client, { selectOnPlay = true, addOptions, audioLanguages, subtitleLanguages }: AppOptions = {}) {
    this.client = client
    this.selectsOnPlay = selectOnPlay
    const tagsOf = (codes: readonly string[] = []): string[] => codes.flatMap(code => languageTag(code) ?? [])
    this.languages = { audio: tagsOf(audioLanguages), subtitles: tagsOf(subtitleLanguages) }
    this.main = new MainFile(this)
    this.#addOptions = addOptions
    client.on('remove', this.#forget)
  }

  find(infoHash: string): TorrentHandle {
    const torrent = this.client.get(infoHash)
    if (!torrent) throw new PlayheadError('NOT_FOUND', 'There is no torrent with that hash here; add it first.')
    return this.handleOf(torrent)
  }

  handleOf(torrent: Torrent): TorrentHandle {
    const handle = this.#handles.get(torrent) ?? new TorrentHandle(this, torrent)
    if (this.#isClosed || torrent.state === 'closed') handle.close()
    else this.#handles.set(torrent, handle)
    return handle
  }

  /** It does not wait for the metadata, and reads no local file unless `allowPaths` says so. */
  async add(source: string | Uint8Array, wanted: NewTorrent = {}): Promise<Added> {
    const { folder, queuePosition, seedLimits, speedLimits, bandwidthPriority, prepare, ...options } = wanted
    const changes = { queuePosition, seedLimits, speedLimits, bandwidthPriority }
    checkChanges(changes)
    if (folder !== undefined)
      options.dir = await (await import('./download-folder.js')).folderInside(this.client, folder)
    const adding = { ...this.#addOptions, dir: undefined, allowPaths: false, ...options }
    const { torrent, isNew, selection } = await this.client.admit(
      source,
      prepare ? { ...adding, paused: true } : adding
    )
    const handle = this.handleOf(torrent)
    if (!isNew) {
      await this.onAddedAgain?.(handle, selection ? { ...adding, select: 'none' } : adding)
      const notice = [`${torrent.name} is here already.`]
      if (selection) {
        torrent.selectAlso(selection)
        notice.push('The files that were asked for are now selected too.')
      }
      if (folder !== undefined && options.dir !== torrent.dir)
        notice.push(`It stays in ${torrent.dir}; to have it in ${options.dir}, move it.`)
      await torrent.saved()
      return { handle, isNew, notice: printable(notice.join(' ')) }
    }
    const prepared = await prepare?.(torrent).catch(async (error: unknown) => {
      await handle.remove({ files: 'created' })
      throw error
    })
    await handle.change({ ...changes, ...(prepared && { ...prepared, paused: adding.paused ?? false }) })
    return { handle, isNew }
  }

  /** They keep their order among themselves. */
  async moveInQueue(handles: readonly TorrentHandle[], move: QueueMove): Promise<void> {
    const last = this.client.torrents.length - 1
    const torrents = handles.map(({ torrent }) => torrent).sort((a, b) => a.queuePosition - b.queuePosition)
    // The one that is nearest to the end that they move to goes first. `before` of them have moved already.
    if (move === 'down' || move === 'bottom') torrents.reverse()
    for (const [before, torrent] of torrents.entries()) {
      const positions = {
        top: before,
        up: Math.max(before, torrent.queuePosition - 1),
        down: Math.min(last - before, torrent.queuePosition + 1),
        bottom: last - before
      }
      torrent.setQueuePosition(positions[move])
    }
    await Promise.all(torrents.map(torrent => torrent.saved()))
  }

  readonly warn = (warning: PlayheadError): void => {
    this.client.emit('warning', warning)
  }

  /** Registers a part's clean-up. */
  onClose(close: () => Promise<unknown>): void {
    this.#closers.push(close)
  }

  /** The client stays open. */
  async close(): Promise<void> {
    this.#isClosed = true
    this.client.off('remove', this.#forget)
    for (const torrent of this.#handles.keys()) this.#forget(torrent)
    await Promise.all(this.#closers.splice(0).map(close => close()))
  }

  readonly #forget = (torrent: Torrent): void => {
    this.#handles.get(torrent)?.close()
    this.#handles.delete(torrent)
  }
}
