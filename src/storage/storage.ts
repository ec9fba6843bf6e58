import { createHash } from 'node:crypto'
import { join, resolve } from 'node:path'
import { PlayheadError, throwIfAborted } from '../common/errors.js'
import { type Guard, isInfoHash, isString, listOf, shaped } from '../common/guards.js'
import { systemFolders } from '../common/user-folders.js'
import { idOf } from '../metainfo/info-hash.js'
import { Layout } from '../metainfo/layout.js'
import type { Metainfo } from '../metainfo/metainfo.js'
import { parseTorrentFileInSlices } from '../metainfo/parse.js'
import { PieceVerifier } from '../metainfo/piece-verifier.js'
import { CacheFolder } from './cache-folder.js'
import type { Site } from './files/file-set.js'
import { FileStore } from './files/file-store.js'
import { onlyBorrowerIn } from './files/ownership-records.js'
import { Resources } from './io/context.js'
import { ignore, statOrNothing } from './io/file-io.js'
import { Folder } from './io/folder.js'
import { StateLock } from './locks/state-lock.js'
import { DEAF_LISTENER, type KeptFile, type PieceStore, type StoreListener, type StoreOptions } from './piece-store.js'
import { History } from './state/history.js'
import { encodeMetadata, isMarkedPublicOnly, metadataName, type SavedMetainfo } from './state/metadata.js'
import { MountRecord } from './state/mount-record.js'
import { deleteRecord, loadRecords, recordName, saveRecord, type TorrentRecord } from './state/records.js'
import { References } from './state/references.js'
import { folderId, ResumeFile } from './state/resume.js'
import { StateFile } from './state/state-file.js'
import { StateFolder } from './state/state-folder.js'
import { MemoryStore } from './window/memory-store.js'
import { WindowStore } from './window/window-store.js'

export type { CacheFolder, History, KeptFile, PieceStore, StateFile, StoreListener, StoreOptions, TorrentRecord }

/** A stream that kept nothing on disk still starts sooner the next time for having the metadata. */
const SPARE_METADATA_MS = 30 * 24 * 3600_000
const DHT_NODES = 'dht.json'
const isNodeList = shaped<{ nodes: string[] }>({ nodes: listOf(isString) })

/** The peers that gave a torrent's data, best first, and the hosts of the trackers that it had then. */
interface SavedPeers {
  peers: string[]
  trackerHosts: string[]
}

const isSavedPeers = shaped<SavedPeers>({ peers: listOf(isString), trackerHosts: listOf(isString) })

export interface StorageOptions {
  /** Undefined is the system's state folder. */
  stateDir: string | undefined
  warn: (error: PlayheadError) => void
  /** The default folder is the system's. Without a limit in bytes, only a full disk prunes it. */
  cache?: { dir?: string; limit: number }
}

/** All that a client keeps: the pieces of each torrent, and the state that outlives the process. */
export class Storage {
  readonly cache: CacheFolder
  readonly history: History
  readonly #state: StateFolder
  readonly #stateLock: StateLock
  readonly #references: References
  /** Torrents whose metadata this client has saved or loaded, and has not been told to prune. */
  readonly #inUse = new Set<string>()
  readonly #mounts = new Map<string, MountRecord>()
  readonly #resources = new Resources(dir => this.cache.makeRoom(dir))
  readonly #stores = new Set<PieceStore>()
  readonly #files = new Map<string, Promise<StateFile<object>>>()

  constructor({ stateDir, warn, cache }: StorageOptions) {
    const system = systemFolders()
    this.#state = new StateFolder(resolve(stateDir ?? system.state), warn)
    this.#stateLock = new StateLock(this.#state.path)
    this.#references = new References(this.#state, infoHash => this.#readMetadata(infoHash))
    this.history = new History(this.#state, infoHash => this.#readMetadata(infoHash))
    const cacheDir = resolve(cache?.dir ?? join(system.cache, 'torrents'))
    this.cache = new CacheFolder(cacheDir, cache?.limit ?? Infinity, async infoHash => {
      await new ResumeFile(this.#state, infoHash, this.cacheDir(infoHash)).delete()
      await this.#pruneIfUnused(infoHash)
    })
  }

  get stateDir(): string {
    return this.#state.path
  }

  /** A torrent's folder when the user named none. */
  cacheDir(infoHash: string): string {
    return this.cache.dirOf(checked(infoHash))
  }

  /** Rejects with DATA_IN_USE if another playhead is downloading the torrent to the same folder. */
  async openStore(
    metainfo: Metainfo,
    layout: Layout,
    options: StoreOptions,
    listener: StoreListener
  ): Promise<PieceStore> {
    throwIfAborted(options.signal)
    if (options.dir === undefined) return new MemoryStore(layout, options.maxBytes, listener)

    const verifier = new PieceVerifier(layout, metainfo)
    let store: PieceStore | undefined
    let openSites = 0
    const siteAt = async (dir: string): Promise<Site> => {
      const site = await this.#siteAt(checked(idOf(metainfo)), resolve(dir), options, { layout, verifier, listener })
      openSites++
      const onClose = async (): Promise<void> => {
        await site.onClose()
        if (store && --openSites === 0) this.#stores.delete(store)
      }
      return { ...site, onClose }
    }
    const site = await siteAt(options.dir)
    try {
      store =
        options.maxBytes === undefined || options.readOnly
          ? await FileStore.open(site, siteAt)
          : new WindowStore(site, options.maxBytes)
    } catch (error) {
      await site.onClose()
      throw error
    }
    this.#stores.add(store)
    return store
  }

  /** Nothing is written to a disk that has fewer bytes free than this gives. */
  setMinFreeSpace(bytes: () => number): void {
    this.#resources.minFreeSpace = bytes
  }

  /**
   * Finds which of these folders a torrent's files have been moved to, if they have left `dir`.
   * Gives `dir` if they are there or are not found, and undefined if the torrent has none.
   */
  async findFiles(infoHash: string, dir: string, candidates: readonly string[]): Promise<string | undefined> {
    const { holdsAny } = await import('./files/moved-files.js')
    const resume = await new ResumeFile(this.#state, infoHash, dir).load()
    const entries = resume && (await this.#readMetadata(infoHash))?.files
    if (!entries || resume.files.every(file => file.place === 'aside')) return undefined
    if (await holdsAny(dir, resume, entries)) return dir
    // A backup must not stand in for a disk that is only unplugged.
    const isAway = await this.isUnmounted(dir)
    for (const candidate of candidates) {
      if (await holdsAny(candidate, resume, entries, isAway ? 'stamp' : 'size')) return candidate
    }
    return dir
  }

  /** Call before the record names the new folder, and the function that it gives once that is saved. */
  async carryResume(infoHash: string, from: string, to: string): Promise<() => Promise<void>> {
    const { resumeAt } = await import('./files/moved-files.js')
    const [old, carried] = [new ResumeFile(this.#state, infoHash, from), new ResumeFile(this.#state, infoHash, to)]
    const [resume, metainfo] = [await old.load(), await this.#readMetadata(infoHash)]
    if (resume && metainfo) {
      const moved = await resumeAt(to, resume, metainfo.files, !(await this.isUnmounted(from)))
      // An older resume state does not say which state folder it was saved in, and that may have moved too.
      const stateId = resume.stateId ?? (await onlyBorrowerIn(new Folder(to, infoHash)))
      await carried.save({ ...moved, stateId }, { durable: true })
    }
    return () => (this.#state.hasFailed(carried.name) ? Promise.resolve() : old.delete())
  }

  /** Whether the folder was on a disk that is not mounted now. */
  async isUnmounted(dir: string): Promise<boolean> {
    return (await this.#mountOf(dir).unmounted()) !== undefined
  }

  /**
   * Deletes the files that a torrent owns in a folder, when no store has them open. It gives those that stay, and
   * rejects with DATA_MISSING if their disk is away.
   */
  async deleteFiles(infoHash: string, dir: string, warning: StoreListener['warning']): Promise<readonly KeptFile[]> {
    const folder = new Folder(dir, infoHash)
    await folder.tidy()
    const hasTrace = (await new ResumeFile(this.#state, infoHash, dir).load()) ?? (await statOrNothing(folder.hidden))
    const metainfo = hasTrace && (await this.#readMetadata(infoHash))
    if (!metainfo) return []
    const options: StoreOptions = {
      dir,
      readOnly: false,
      hashedAt: undefined,
      maxBytes: undefined,
      waitForMissing: 'once open',
      isRemembered: () => false,
      wanted: () => false,
      signal: new AbortController().signal
    }
    let missing: PlayheadError | undefined
    const listener: StoreListener = { ...DEAF_LISTENER, blocked: error => (missing = error) }
    const store = await this.openStore(metainfo, new Layout(metainfo), options, listener)
    // Only now, since it is no news that some of the files have gone.
    listener.warning = warning
    await store.close(missing ? undefined : 'all')
    if (missing) throw missing
    // A process that was killed may have deleted the last file in a folder.
    await folder.removeEmpty(metainfo.files.map(file => join(dir, file.path)))
    return store.kept ?? []
  }

  loadMetadata(infoHash: string): Promise<SavedMetainfo | undefined> {
    this.#inUse.add(infoHash)
    return this.#readMetadata(infoHash)
  }

  /** A hybrid is saved under its v1 hash, which a link may lack. */
  async findHybrid(infoHashV2: string): Promise<SavedMetainfo | undefined> {
    for (const name of await this.#state.list('metadata').catch(() => [])) {
      const bytes = await this.#state.read(`metadata/${name}`)
      const metainfo = bytes?.includes('12:meta versioni2e') ? await parseOrNothing(bytes) : undefined
      if (metainfo?.infoHashV2 === infoHashV2) return this.loadMetadata(idOf(metainfo))
    }
    return undefined
  }

  async saveMetadata(metainfo: Metainfo, publicOnly = false): Promise<void> {
    this.#inUse.add(idOf(metainfo))
    await this.#state.save(metadataName(idOf(metainfo)), encodeMetadata(metainfo, publicOnly), { durable: true })
  }

  loadPeers(infoHash: string): Promise<SavedPeers | undefined> {
    return this.#state.readJson(peersName(infoHash), isSavedPeers)
  }

  savePeers(infoHash: string, peers: SavedPeers): Promise<void> {
    return this.#state.saveJson(peersName(infoHash), peers, { durable: false })
  }

  async loadDhtNodes(): Promise<string[]> {
    return (await this.#state.readJson(DHT_NODES, isNodeList))?.nodes ?? []
  }

  /** A run that met no node, as when offline, leaves the last list as it is. */
  async saveDhtNodes(nodes: readonly string[]): Promise<void> {
    if (nodes.length > 0) await this.#state.saveJson(DHT_NODES, { nodes }, { durable: false })
  }

  /** The last good answer from a blocklist's URL. */
  loadBlocklist(url: string): Promise<Buffer | undefined> {
    return this.#state.read(blocklistName(url))
  }

  saveBlocklist(url: string, list: Buffer): Promise<void> {
    return this.#state.save(blocklistName(url), list, { durable: true })
  }

  /** Makes the remembered torrents ours alone until `close`. Rejects with STATE_IN_USE if they are another's. */
  lockRecords(): Promise<void> {
    return this.#stateLock.hold()
  }

  /** The id of the process that the remembered torrents belong to now. */
  lockHolder(): Promise<number | undefined> {
    return this.#stateLock.holder()
  }

  /**
   * `initial` stands in for a file that is missing or damaged. One that is not `isKept` stays in memory.
   * Whoever opens the same kept file again gets the same object.
   */
  async openFile<Document extends object>(
    name: string,
    isValid: Guard<Document>,
    initial: Document,
    isKept: boolean
  ): Promise<StateFile<Document>> {
    if (!isKept) return new StateFile(undefined, name, initial)
    const opening =
      this.#files.get(name) ??
      this.#state.readJson(name, isValid).then(saved => new StateFile<object>(this.#state, name, saved ?? initial))
    this.#files.set(name, opening)
    const file = await opening
    if (file.holds(isValid)) return file
    throw new PlayheadError('INVALID_ARGUMENT', `${name} is already open as another kind of document.`)
  }

  /** Oldest first. It begins a client's start, which `prune` ends. */
  remembered(): Promise<TorrentRecord[]> {
    this.#state.isStarting = true
    return loadRecords(this.#state)
  }

  /** Gives whether it reached the disk. If not, it is tried again. */
  remember(record: TorrentRecord): Promise<boolean> {
    checked(record.infoHash)
    return saveRecord(this.#state, record)
  }

  /** Resolves once the last changes to a torrent's record and metadata are on disk, and rejects if it refuses them. */
  async saved(infoHash: string): Promise<void> {
    await Promise.all([metadataName(infoHash), recordName(infoHash)].map(name => this.#state.saved(name)))
  }

  /** Drops the record only. */
  forget(infoHash: string): Promise<void> {
    return deleteRecord(this.#state, checked(infoHash))
  }

  /** Call when a torrent has been removed. Its positions go, and its metadata unless a record or a resume state still refers to it. */
  async pruneTorrent(infoHash: string): Promise<void> {
    this.#inUse.delete(infoHash)
    const positions = positionsName(infoHash)
    await (await this.#files.get(positions))?.close()
    this.#files.delete(positions)
    await this.#state.delete(positions)
    await this.#pruneIfUnused(infoHash)
  }

  /** Deletes the positions of torrents that are not open here, and the metadata that only they kept. */
  async forgetWatched(infoHashes: readonly string[]): Promise<void> {
    const names = infoHashes.map(positionsName)
    await Promise.all(names.map(name => this.#state.delete(name, { durable: true })))
    await Promise.all(names.map(name => this.#state.saved(name)))
    const forgotten = new Set(infoHashes)
    await this.#references.pruneMetadata(each => forgotten.has(each))
  }

  /** Deletes the resume state of downloads that have been deleted, and all the metadata that nothing refers to. */
  async prune(): Promise<void> {
    this.#state.isStarting = false
    const isUnused = (infoHash: string): boolean => !this.#inUse.has(infoHash)
    await this.#references.pruneResumes(isUnused).catch(ignore)
    await this.#references.pruneMetadata(isUnused).catch(ignore)
  }

  /** Closes the stores that are still open, and waits for all that is being saved. */
  async close(): Promise<void> {
    const files = await Promise.all(this.#files.values())
    await Promise.all([...this.#stores, ...files].map(each => each.close()))
    await this.cache.settle()
    if (this.#inUse.size > 0)
      await this.#references.pruneMetadata(each => !this.#inUse.has(each), Date.now() - SPARE_METADATA_MS).catch(ignore)
    await Promise.all([this.#state.close(), this.#resources.handles.close()])
    await this.#stateLock.release()
  }

  async #siteAt(
    infoHash: string,
    dir: string,
    options: StoreOptions,
    torrent: Pick<Site, 'layout' | 'verifier' | 'listener'>
  ): Promise<Site> {
    const isCache = dir === this.cacheDir(infoHash)
    const waitForMissing = isCache ? 'never' : options.waitForMissing
    const resumeFile = new ResumeFile(this.#state, infoHash, dir)
    const release = isCache ? await this.cache.use(infoHash) : undefined
    this.#references.open.add(resumeFile.name)
    return {
      ...torrent,
      options: { ...options, waitForMissing },
      resumeFile,
      folder: new Folder(dir, infoHash),
      resources: this.#resources,
      isCache,
      mount: waitForMissing === 'never' ? undefined : this.#mountOf(dir),
      stateId: folderId(this.#state.path),
      othersFiles: stamps => this.#references.filesLike(stamps, resumeFile.name).catch(() => []),
      onGrowth: bytes => release && this.cache.grew(bytes),
      onClose: async () => {
        await release?.()
        this.#references.open.delete(resumeFile.name)
      }
    }
  }

  #pruneIfUnused(infoHash: string): Promise<void> {
    return this.#references.pruneTorrent(infoHash, () => !this.#inUse.has(infoHash)).catch(ignore)
  }

  #mountOf(dir: string): MountRecord {
    const mount = this.#mounts.get(dir) ?? new MountRecord(this.#state, dir)
    this.#mounts.set(dir, mount)
    return mount
  }

  async #readMetadata(infoHash: string): Promise<SavedMetainfo | undefined> {
    const name = metadataName(checked(infoHash))
    const bytes = await this.#state.read(name)
    if (!bytes) return undefined
    const metainfo = await parseOrNothing(bytes)
    if (metainfo && idOf(metainfo) === infoHash)
      return isMarkedPublicOnly(bytes) ? { ...metainfo, publicOnly: true } : metainfo
    await this.#state.setAsideDamaged(name)
    return undefined
  }
}

/** A hash becomes part of a path. */
function checked(infoHash: string | undefined): string {
  if (isInfoHash(infoHash)) return infoHash
  throw new PlayheadError('INVALID_ARGUMENT', 'An info hash must be 40 lower-case hexadecimal digits.')
}

export function positionsName(infoHash: string): string {
  return `positions/${checked(infoHash)}.json`
}

function blocklistName(url: string): string {
  return `blocklists/${createHash('sha1').update(url).digest('hex')}.txt`
}

function peersName(infoHash: string): string {
  return `peers/${checked(infoHash)}.json`
}

function parseOrNothing(bytes: Uint8Array): Promise<Metainfo | undefined> {
  return parseTorrentFileInSlices(bytes).catch(() => undefined)
}
