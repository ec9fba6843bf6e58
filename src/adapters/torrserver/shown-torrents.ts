import { resolve } from 'node:path'
import type { App } from '../../app/app.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { Use } from '../../app/use.js'
import { PlayheadError, systemCode } from '../../common/errors.js'
import type { Annotations, Torrent } from '../../engine/index.js'
import { HttpError } from '../../http/errors.js'
import { LIMITS } from '../../http/limits.js'

/** `shown` is on every torrent that apps can see. `unsaved` is on those that were added without `save_to_db`. */
const LABELS = { shown: 'torrserver', unsaved: 'unsaved', category: 'category:' }
/** TorrServe never drops a torrent, since TorrServer does so after 30 s. One that is played again starts again. */
const DROP_AFTER_MS = 60_000
/** TorrServer forgets a dropped, unsaved torrent at once. Here the latest keep their data and positions for a while. */
const KEPT = { count: 3, milliseconds: 24 * 3600_000 }

/** What an app says of a torrent. An empty text clears its field. */
export interface Description {
  title?: string | undefined
  poster?: string | undefined
  category?: string | undefined
  data?: string | undefined
}

export interface AddRequest extends Description {
  save: boolean
  isSignedIn: boolean
  signal: AbortSignal
}

/** The part of the client's torrents that apps can see: their own, and those that the user has labelled for them. */
export class ShownTorrents {
  readonly #app: App
  readonly #dir: string

  constructor(app: App, dir: string) {
    this.#app = app
    this.#dir = resolve(dir)
  }

  /** Also those that have been dropped. */
  all(): TorrentHandle[] {
    return this.#app.client.torrents.filter(isShown).map(torrent => this.#app.handleOf(torrent))
  }

  /** The newest first. */
  listed(): TorrentHandle[] {
    return this.all()
      .filter(({ torrent }) => isListed(torrent))
      .reverse()
  }

  find(infoHash: string): TorrentHandle | undefined {
    const torrent = this.#app.client.get(infoHash)
    return torrent && isShown(torrent) ? this.#app.handleOf(torrent) : undefined
  }

  get(infoHash: string): TorrentHandle {
    const handle = this.find(infoHash)
    if (!handle) throw noSuchTorrent()
    return handle
  }

  /** It does not wait for the metadata. Nothing is selected, so only what is played is fetched. */
  async add(
    source: string | Uint8Array,
    { save, isSignedIn, signal, ...description }: AddRequest
  ): Promise<TorrentHandle> {
    await this.#removeOldUnsaved()
    if (!isSignedIn && this.all().length >= LIMITS.guestTorrents) {
      throw new PlayheadError('LIMIT_EXCEEDED', `Apps have added ${LIMITS.guestTorrents} torrents; remove some first.`)
    }
    const annotations = annotationsOf(description, save ? [LABELS.shown] : [LABELS.shown, LABELS.unsaved])
    const { handle } = await this.#app
      .add(source, { dir: this.#dir, select: 'none', publicOnly: !isSignedIn, annotations, signal })
      .catch(explainLocalUrl)

    const { torrent } = handle
    if (!isShown(torrent) && !isSignedIn) {
      const message = `That torrent is not for apps; sign in, or give it the label "${LABELS.shown}" in playhead.`
      throw new HttpError(403, 'FORBIDDEN', message)
    }
    const labels = save ? labelsWithout(torrent, LABELS.unsaved) : torrent.annotations.labels
    await handle.change({ annotations: annotationsOf(description, [...labels, LABELS.shown]) })
    await this.use(handle, signal)
    return handle
  }

  describe(handle: TorrentHandle, description: Description): Promise<void> {
    return handle.change({ annotations: annotationsOf(description, handle.torrent.annotations.labels) })
  }

  /** Undoes `drop`, and keeps the torrent from being idle until the request has ended. */
  async use(handle: TorrentHandle, ended: AbortSignal): Promise<void> {
    handle.parts.get(Use).lastsUntil(ended)
    if (handle.torrent.paused && this.#belongsToApps(handle)) await handle.change({ paused: false })
  }

  /** Apps drop a torrent when they leave its screen, while a player or another television may still be reading. */
  async drop(handle: TorrentHandle): Promise<void> {
    const { torrent } = handle
    if (this.#belongsToApps(handle) && !isInUse(torrent) && torrent.state !== 'failed')
      await handle.change({ paused: true })
    await this.#removeOldUnsaved()
  }

  /** Drops the unsaved torrents that have fallen idle. */
  async dropIdle(): Promise<void> {
    for (const handle of this.#unsaved()) {
      const use = handle.parts.get(Use)
      if (isInUse(handle.torrent)) use.note()
      else if (use.idleMs > DROP_AFTER_MS && !isStopped(handle.torrent)) await handle.change({ paused: true })
    }
    await this.#removeOldUnsaved()
  }

  /** One of the user's own only loses its label. */
  async remove(handle: TorrentHandle): Promise<void> {
    if (this.#belongsToApps(handle)) await handle.remove({ files: true })
    else await handle.change({ annotations: { labels: labelsWithout(handle.torrent, LABELS.shown) } })
  }

  /** Where pieces are kept in memory there is no folder to tell by, and no file to lose. */
  #belongsToApps({ torrent: { dir = this.#dir } }: TorrentHandle): boolean {
    return dir === this.#dir
  }

  #unsaved(): TorrentHandle[] {
    return this.all().filter(handle => hasLabel(handle.torrent, LABELS.unsaved) && this.#belongsToApps(handle))
  }

  async #removeOldUnsaved(): Promise<void> {
    const dated = await Promise.all(this.#unsaved().map(async handle => ({ handle, usedAt: await usedAt(handle) })))
    const old = dated
      .filter(({ handle: { torrent } }) => isStopped(torrent) && !isInUse(torrent))
      .sort((a, b) => b.usedAt - a.usedAt)
      .filter(({ handle }, rank) => rank >= KEPT.count || handle.parts.get(Use).idleMs > KEPT.milliseconds)
    await Promise.all(old.map(({ handle }) => this.remove(handle)))
  }
}

async function usedAt({ torrent, positions }: TorrentHandle): Promise<number> {
  const [latest] = await positions.list()
  return latest?.updatedAt ?? torrent.addedAt
}

/** To an app, an unsaved torrent that it has dropped is gone. */
export function isListed(torrent: Torrent): boolean {
  return !(torrent.paused && hasLabel(torrent, LABELS.unsaved))
}

export function titleOf(torrent: Torrent): string {
  return torrent.annotations.title ?? torrent.name
}

export function categoryOf(torrent: Torrent): string {
  return torrent.annotations.labels.find(isCategory)?.slice(LABELS.category.length) ?? ''
}

export function noSuchTorrent(): PlayheadError {
  return new PlayheadError('NOT_FOUND', 'No app has added a torrent with that hash; add it first.')
}

function annotationsOf({ title, poster, category, data }: Description, labels: readonly string[]): Annotations {
  const others = category === undefined ? labels : labels.filter(label => !isCategory(label))
  return { title, poster, appData: data, labels: category ? [...others, LABELS.category + category] : others }
}

function isCategory(label: string): boolean {
  return label.startsWith(LABELS.category)
}

function isShown(torrent: Torrent): boolean {
  return hasLabel(torrent, LABELS.shown)
}

function hasLabel(torrent: Torrent, label: string): boolean {
  return torrent.annotations.labels.includes(label)
}

function labelsWithout(torrent: Torrent, label: string): string[] {
  return torrent.annotations.labels.filter(other => other !== label)
}

/** Someone is reading it, or the user has selected some of it. */
/** One that has failed cannot be paused. */
function isStopped({ paused, state }: Torrent): boolean {
  return paused || state === 'failed'
}

function isInUse(torrent: Torrent): boolean {
  const { readers, wantedBytes } = torrent.stats()
  return wantedBytes > 0 || readers.some(({ state }) => state !== 'lingering')
}

function explainLocalUrl(error: unknown): never {
  if (!(error instanceof PlayheadError) || systemCode(error.cause) !== 'ELOCAL') throw error
  const message = 'That link leads to a local address; set --torrserver-password, and sign the app in with it.'
  throw new HttpError(403, 'FORBIDDEN', message)
}
