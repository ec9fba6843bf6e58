// Nothing that is added here is downloaded until it is played or chosen, unless its link chooses by `so=`.
import { messageOf } from '../../src/common/errors.js'
import { isLink, isWebUrl, linesOf } from '../../src/common/links.js'
import { printable } from '../../src/common/printable.js'
import type { AddedTorrent } from '../../src/http/api/types.js'
import { formatCount, formatNumber } from '../common/format.js'
import { notify, withdraw } from '../common/notices.js'
import { Shared } from '../common/shared.js'
import { go, type Route } from '../route.js'
import { api } from '../server/api.js'

/** What was wrong with one try is no longer news at the next. */
const LAST_TRY = 'adding'
const MAX_QUOTED = 60

/** Lets so many requests run at once, and the others follow in order. A browser has only six connections to a server. */
class Lane {
  readonly #waiting: (() => void)[] = []
  #free: number

  constructor(width: number) {
    this.#free = width
  }

  async run<Result>(request: () => Promise<Result>): Promise<Result> {
    if (this.#free-- <= 0) await new Promise<void>(resolve => this.#waiting.push(resolve))
    try {
      return await request()
    } finally {
      this.#free++
      this.#waiting.shift()?.()
    }
  }
}

/** A URL waits on another site, and must not hold up a magnet. */
const lanes = { urls: new Lane(3), others: new Lane(1) }

/** A URL whose site has yet to answer. */
export interface Fetching {
  url: string
  cancel: () => void
}

export const fetching = new Shared<readonly Fetching[]>([])

export interface Adding {
  file?: Route['file']
  /** Gets each line that was not added. */
  onRefused?: (line: string, reason: string) => void
  /** Whether the user has turned to something else on the same view, and should be left there. */
  isBusy?: () => boolean
}

export function tellOfRefusal(_line: string, reason: string): void {
  notify(reason, 'problem', LAST_TRY)
}

/** Adds a link and goes to it, or several and goes to the list. */
export async function addLinks(text: string, { file, onRefused = tellOfRefusal, isBusy }: Adding = {}): Promise<void> {
  withdraw(LAST_TRY)
  const lines = [...new Set(linesOf(text))].filter(line => /[\p{L}\p{N}]/u.test(line))
  // Of a single line the server knows best what is wrong with it.
  const links = lines.length > 1 ? lines.filter(isLink) : [text.trim()]
  const notes = lines.length > 1 ? lines.filter(line => !isLink(line)) : []
  // Beside one link they are likely its title, which is no reason to stop.
  if (links.length !== 1) for (const line of notes) onRefused(line, `${quoted(line)} is not a link.`)
  else if (notes.length > 0) notify(`Left out ${quoted(notes.join(' '))}, which is not a link.`)

  const view = location.hash
  const outcomes = await Promise.all(
    links.map(link =>
      addOne(link).catch((error: unknown) =>
        onRefused(link, links.length > 1 || isWebUrl(link) ? `${quoted(link)}: ${messageOf(error)}` : messageOf(error))
      )
    )
  )
  const added = outcomes.filter(outcome => outcome !== undefined)
  const mayGo = location.hash === view && !isBusy?.()
  const [first] = added
  if (!first) return
  if (links.length > 1) {
    tellOfSeveral(added, links.length, 'link')
    if (mayGo) showList()
  } else if (mayGo) open(first, file)
  else notify(first.notice ?? `Added ${printable(first.name)}.`)
}

/** Gives nothing if it was cancelled. */
async function addOne(source: string): Promise<AddedTorrent | undefined> {
  const select = /^magnet:.*[?&]so=/i.test(source) ? undefined : 'none'
  if (!isWebUrl(source)) return lanes.others.run(() => api.addLink({ source, select }))

  const controller = new AbortController()
  const forget = (): void => fetching.set(fetching.value.filter(other => other !== entry))
  const entry: Fetching = { url: source, cancel: () => controller.abort() }
  controller.signal.addEventListener('abort', forget)
  fetching.set([...fetching.value, entry])
  try {
    return await lanes.urls.run(() => api.addLink({ source, select }, controller.signal))
  } catch (error) {
    if (controller.signal.aborted) return undefined
    throw error
  } finally {
    forget()
  }
}

/** Adds .torrent files, and goes to the torrent if there is only one. A bad file does not stop the others. */
export async function addFiles(files: readonly File[]): Promise<void> {
  if (files.length > 0) withdraw(LAST_TRY)
  const view = location.hash
  const added: AddedTorrent[] = []
  for (const file of files) {
    try {
      added.push(await api.addFile(file))
    } catch (error) {
      tellOfRefusal(file.name, `${printable(file.name)}: ${messageOf(error)}`)
    }
  }
  const [first] = added
  if (!first) return
  const mayGo = location.hash === view
  if (files.length === 1 && mayGo) open(first)
  else {
    tellOfSeveral(added, files.length, 'file')
    if (mayGo) showList()
  }
}

function open({ infoHash, notice }: AddedTorrent, file?: Route['file']): void {
  if (notice) notify(notice)
  go({ infoHash, file })
}

/** With no filter, which might hide what is new. */
function showList(): void {
  if (location.hash !== '') go({})
}

function tellOfSeveral(added: readonly AddedTorrent[], count: number, noun: string): void {
  const known = added.filter(({ notice }) => notice !== undefined).length
  const already = known > 0 ? ` ${formatNumber(known)} ${known === 1 ? 'was' : 'were'} here already.` : ''
  notify(`Added ${formatNumber(added.length - known)} of ${formatCount(count, noun)}.${already}`)
}

function quoted(line: string): string {
  return `“${printable(line.length > MAX_QUOTED ? `${line.slice(0, MAX_QUOTED)}…` : line)}”`
}
