import { onAbort } from '../../common/on-abort.js'
import { MiB } from '../../common/units.js'
import type { FileSpan } from '../../metainfo/layout.js'
import type { FileEntry, Metainfo } from '../../metainfo/metainfo.js'
import type { HttpClient } from '../../net/http-client.js'
import type { Content, Peer, SwarmListener } from '../types.js'
import type { BlockRequest } from '../wire/request-ledger.js'
import { FileReader, HttpRefusal, WrongFile } from './file-reader.js'

const MAX_CONNECTIONS = 6
const MAX_RANGE_LENGTH = 8 * MiB
/** When the rest of a range is cancelled, it is cheaper to read this much on than to connect again. */
const WORTH_FINISHING = MiB / 8
/** Answers that concern one file, and not the whole server. */
const NO_SUCH_FILE = new Set([403, 404, 410, 416, 451])

export interface WebSeedOwner {
  readonly url: string
  readonly address: string
  readonly http: HttpClient
  readonly listener: SwarmListener
  delivered(): void
  lacks(file: FileEntry, error: Error): void
  ended(peer: WebSeedPeer, cause: unknown): void
  dropBadFile(piece: number): boolean
  ban(): void
}

/** A request, placed among the torrent's bytes. */
interface Block extends BlockRequest {
  readonly start: number
}

/** Neighbouring blocks, fetched as one range of each file that they touch. */
interface Run {
  readonly blocks: Block[]
  readonly abort: AbortController
}

/** A web seed, from when it joins until it fails. */
export class WebSeedPeer implements Peer {
  readonly address: string
  readonly transport = 'webseed'
  readonly client = 'web seed'
  readonly encrypted: boolean
  readonly maxRequests = 1024
  readonly roundTrip = undefined
  readonly uploaded = 0
  readonly uploadRate = 0
  readonly #owner: WebSeedOwner
  readonly #content: Content
  /** By `start`: all that is wanted, and the part of it that no run has taken yet. */
  readonly #wanted = new Map<number, Block>()
  readonly #queued = new Map<number, Block>()
  readonly #runs = new Set<Run>()
  readonly #redirects = new Map<FileEntry, URL>()
  /** A server that ignores Range is read from one response for as long as the requests move forwards. */
  #wholeFile: { file: FileEntry; reader: FileReader } | undefined
  #ignoresRange = false
  #isClosed = false

  constructor(owner: WebSeedOwner, content: Content) {
    this.address = owner.address
    this.encrypted = owner.url.startsWith('https:')
    this.#owner = owner
    this.#content = content
  }

  request(piece: number, offset: number, length: number): void {
    if (this.#isClosed) return
    const block = { piece, offset, length, start: this.#content.layout.pieceStart(piece) + offset }
    if (this.#queued.size === 0) process.nextTick(() => this.#startRuns())
    this.#wanted.set(block.start, block)
    this.#queued.set(block.start, block)
  }

  cancel(piece: number, offset: number): void {
    const start = this.#content.layout.pieceStart(piece) + offset
    if (this.#wanted.delete(start) && !this.#queued.delete(start)) this.#dropUnwantedRuns()
  }

  setInterested(): void {
    // A web server needs no telling.
  }

  disconnect(reason: string): void {
    this.#end(reason)
  }

  dropBadFile(piece: number): boolean {
    return this.#owner.dropBadFile(piece)
  }

  ban(reason: string): void {
    this.#owner.ban()
    this.#end(reason)
  }

  #end(cause: unknown): void {
    if (this.#isClosed) return
    this.#isClosed = true
    this.#wanted.clear()
    this.#queued.clear()
    for (const { abort } of this.#runs) abort.abort()
    this.#wholeFile?.reader.close()
    queueMicrotask(() => this.#owner.ended(this, cause))
  }

  #isWanted(block: Block): boolean {
    return this.#wanted.get(block.start) === block
  }

  #dropUnwantedRuns(): void {
    if (this.#ignoresRange) return
    for (const { blocks, abort } of this.#runs) {
      if (!blocks.findLast(block => this.#isWanted(block)) && lengthOf(blocks) > WORTH_FINISHING) abort.abort()
    }
  }

  #startRuns(): void {
    for (const first of this.#queued.values()) {
      if (this.#runs.size >= (this.#ignoresRange ? 1 : MAX_CONNECTIONS)) return
      const run: Run = { blocks: [], abort: new AbortController() }
      for (let next: Block | undefined = first; next; next = this.#queued.get(next.start + next.length)) {
        if (next.start - first.start >= MAX_RANGE_LENGTH) break
        this.#queued.delete(next.start)
        run.blocks.push(next)
      }
      this.#runs.add(run)
      void this.#fetch(run)
    }
  }

  async #fetch(run: Run): Promise<void> {
    const start = run.blocks[0]?.start ?? 0
    const bytes = Buffer.alloc(lengthOf(run.blocks))
    const deliverUpTo = (filled: number): void => {
      for (let block; (block = run.blocks[0]) && block.start + block.length <= start + filled; run.blocks.shift()) {
        if (!this.#isWanted(block)) continue
        this.#wanted.delete(block.start)
        this.#owner.delivered()
        const at = block.start - start
        this.#owner.listener.block(this, block.piece, block.offset, bytes.subarray(at, at + block.length))
      }
      this.#dropUnwantedRuns()
    }
    // The gaps between the spans are padding, and stay zero.
    for (const span of this.#content.layout.spans(start, bytes.length)) {
      try {
        await this.#fetchSpan(span, bytes, run.abort, deliverUpTo)
      } catch (error) {
        this.#failed(run, span.file, error)
        break
      }
    }
    deliverUpTo(bytes.length)
    this.#runs.delete(run)
    this.#startRuns()
  }

  async #fetchSpan(
    span: FileSpan,
    bytes: Buffer,
    abort: AbortController,
    onFilled: (upTo: number) => void
  ): Promise<void> {
    const { file, fileOffset, runOffset, length } = span
    const reader = await this.#openReader(span, abort)
    try {
      for (let done = 0; done < length;) {
        done += (await reader.read(fileOffset + done, fileOffset + length)).copy(bytes, runOffset + done)
        onFilled(runOffset + done)
      }
      if (reader.ignoredRange && reader.position < file.length && !this.#isClosed) {
        this.#ignoresRange = true
        this.#wholeFile ??= { file, reader }
      }
    } finally {
      if (this.#wholeFile?.reader !== reader) reader.close()
    }
  }

  async #openReader({ file, fileOffset, length }: FileSpan, abort: AbortController): Promise<FileReader> {
    const kept = this.#wholeFile
    this.#wholeFile = undefined
    if (kept?.file === file && kept.reader.position <= fileOffset) {
      onAbort(abort.signal, () => kept.reader.close())
      return kept.reader
    }
    kept?.reader.close()
    const url = this.#redirects.get(file) ?? fileUrl(this.#owner.url, file, this.#content.metainfo)
    const range = { start: fileOffset, end: fileOffset + length, fileLength: file.length }
    const reader = await FileReader.open(this.#owner.http, url, range, abort)
    if (reader.url !== url) this.#redirects.set(file, reader.url)
    return reader
  }

  #failed(run: Run, file: FileEntry, error: unknown): void {
    const unanswered = run.blocks.splice(0).filter(block => this.#isWanted(block))
    if (unanswered.length === 0) return
    const isMissing = error instanceof HttpRefusal && NO_SUCH_FILE.has(error.status) && !this.#redirects.has(file)
    if (!isMissing && !(error instanceof WrongFile)) {
      this.#end(error)
      return
    }
    this.#owner.lacks(file, error)
    for (const block of unanswered) {
      if (this.#isWanted(block) && this.#wanted.delete(block.start))
        this.#owner.listener.rejected(this, block.piece, block.offset)
    }
  }
}

function lengthOf(blocks: Block[]): number {
  return blocks.reduce((sum, { length }) => sum + length, 0)
}

/** Where a web seed keeps a file (BEP 19). Its URL names a folder, or the only file of a single-file torrent. */
function fileUrl(webSeed: string, file: FileEntry, { files }: Pick<Metainfo, 'files'>): URL {
  const url = new URL(webSeed)
  const isSingleFile = files.length === 1 && file.originalPath.length === 1
  if (isSingleFile && !url.pathname.endsWith('/')) return url
  const parts = file.originalPath.filter(part => part !== '.' && part !== '..')
  // A round trip through UTF-8 mends the lone surrogates on which encodeURIComponent would throw.
  const path = parts.map(part => encodeURIComponent(Buffer.from(part).toString())).join('/')
  url.pathname = url.pathname.replace(/\/?$/, '/') + path
  return url
}
