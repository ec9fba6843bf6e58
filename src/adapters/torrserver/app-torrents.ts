import { resolve } from 'node:path'
import { PlayheadError, systemCode } from '../../common/errors.js'
import type { AddOptions, Annotations, Torrent } from '../../engine/index.js'
import type { RouteContext } from '../../http/context.js'
import { HttpError } from '../../http/errors.js'
import { LIMITS } from '../../http/limits.js'

/** `shown` is on every torrent that apps can see. `unsaved` is on those that were added without `save_to_db`. */
const LABELS = { shown: 'torrserver', unsaved: 'unsaved', category: 'category:' }
/** TorrServer forgets an unsaved torrent at once. Here the latest idle ones keep their data and positions. */
const MOST_IDLE_UNSAVED = 3
const IDLE_AFTER_MS = 24 * 3600_000

export interface AppTorrentsOptions {
  /** For the apps' torrents alone. A torrent that could name the user's files could test guesses at their contents. */
  dir: string
  addOptions: AddOptions
}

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
export class AppTorrents {
  readonly #context: RouteContext
  readonly #dir: string
  readonly #addOptions: AddOptions

  constructor(context: RouteContext, { dir, addOptions }: AppTorrentsOptions) {
    this.#context = context
    this.#dir = resolve(dir)
    this.#addOptions = addOptions
  }

  /** Also those that have been dropped. */
  all(): Torrent[] {
    return this.#context.client.torrents.filter(isShown)
  }

  /** The newest first. */
  listed(): Torrent[] {
    return this.all().filter(isListed).reverse()
  }

  find(infoHash: string): Torrent | undefined {
    const torrent = this.#context.client.get(infoHash)
    return torrent && isShown(torrent) ? torrent : undefined
  }

  get(infoHash: string): Torrent {
    const torrent = this.find(infoHash)
    if (!torrent) throw noSuchTorrent()
    return torrent
  }

  /** It does not wait for the metadata. Nothing is selected, so only what is played is fetched. */
  async add(source: string | Uint8Array, { save, isSignedIn, signal, ...description }: AddRequest): Promise<Torrent> {
    await this.#removeOldUnsaved()
    if (!isSignedIn && this.all().length >= LIMITS.guestTorrents) {
      throw new PlayheadError('LIMIT_EXCEEDED', `Apps have added ${LIMITS.guestTorrents} torrents; remove some first.`)
    }
    const annotations = annotationsOf(description, save ? [LABELS.shown] : [LABELS.shown, LABELS.unsaved])
    const options = { dir: this.#dir, select: 'none', allowPaths: false, publicOnly: !isSignedIn } as const
    const torrent = await this.#context.client
      .open(source, { ...this.#addOptions, ...options, annotations, signal })
      .catch(explainLocalUrl)

    if (!isShown(torrent) && !isSignedIn) {
      const message = `That torrent is not for apps; sign in, or give it the label "${LABELS.shown}" in playhead.`
      throw new HttpError(403, 'FORBIDDEN', message)
    }
    torrent.annotate(annotationsOf(description, [...torrent.annotations.labels, LABELS.shown]))
    if (save) this.save(torrent)
    this.resume(torrent)
    return torrent
  }

  describe(torrent: Torrent, description: Description): void {
    torrent.annotate(annotationsOf(description, torrent.annotations.labels))
  }

  save(torrent: Torrent): void {
    if (hasLabel(torrent, LABELS.unsaved)) removeLabel(torrent, LABELS.unsaved)
  }

  /** Undoes `drop`. */
  resume(torrent: Torrent): void {
    if (torrent.paused && this.#belongsToApps(torrent)) torrent.resume()
  }

  /** Apps drop a torrent when they leave its screen, while a player or another television may still be reading. */
  async drop(torrent: Torrent): Promise<void> {
    if (this.#belongsToApps(torrent) && !isInUse(torrent) && torrent.state !== 'failed') torrent.pause()
    await this.#removeOldUnsaved()
  }

  /** One of the user's own only loses its label. */
  async remove(torrent: Torrent): Promise<void> {
    if (this.#belongsToApps(torrent)) await torrent.remove({ files: true })
    else removeLabel(torrent, LABELS.shown)
  }

  /** Where pieces are kept in memory there is no folder to tell by, and no file to lose. */
  #belongsToApps({ dir = this.#dir }: Torrent): boolean {
    return dir === this.#dir
  }

  async #removeOldUnsaved(): Promise<void> {
    const unsaved = this.all().filter(torrent => hasLabel(torrent, LABELS.unsaved) && this.#belongsToApps(torrent))
    const dated = await Promise.all(unsaved.map(async torrent => ({ torrent, usedAt: await this.#usedAt(torrent) })))
    const idle = dated
      .filter(({ torrent, usedAt }) => (torrent.paused || Date.now() - usedAt > IDLE_AFTER_MS) && !isInUse(torrent))
      .sort((a, b) => b.usedAt - a.usedAt)
    await Promise.all(idle.slice(MOST_IDLE_UNSAVED).map(({ torrent }) => this.remove(torrent)))
  }

  async #usedAt(torrent: Torrent): Promise<number> {
    const [latest] = await this.#context.positions.list(torrent)
    return latest?.updatedAt ?? torrent.addedAt
  }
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

function removeLabel(torrent: Torrent, label: string): void {
  torrent.annotate({ labels: torrent.annotations.labels.filter(other => other !== label) })
}

/** Someone is reading it, or the user has selected some of it. */
function isInUse(torrent: Torrent): boolean {
  const { readers, wantedBytes } = torrent.stats()
  return wantedBytes > 0 || readers.some(({ state }) => state !== 'lingering')
}

function explainLocalUrl(error: unknown): never {
  if (!(error instanceof PlayheadError) || systemCode(error.cause) !== 'ELOCAL') throw error
  const message = 'That link leads to a local address; set --torrserver-password, and sign the app in with it.'
  throw new HttpError(403, 'FORBIDDEN', message)
}
