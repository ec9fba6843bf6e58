import { rm } from 'node:fs/promises'
import { Bitfield } from '../../common/bitfield.js'
import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { forEachLimited, ignore, inodeOf, namesIn, stampOf, statOrNothing } from '../io/file-io.js'
import type { Resume } from '../state/resume.js'
import type { Checkpoints } from './checkpoints.js'
import { asHashed, asRemembered, fastResume } from './fast-resume.js'
import { closeHandlesOf, describeFiles, FILES_AT_ONCE, type FilesContext } from './file-set.js'
import { type Candidate, Locator } from './locate.js'
import { MissingFiles } from './missing-files.js'
import type { Ownership } from './ownership.js'
import { Recheck, type RecheckTask } from './recheck.js'
import { segmentsAmong } from './segments.js'
import type { StoredFile } from './stored-file.js'

type Found = Map<StoredFile, Candidate[]>

/** Keeps what is known of a torrent's files true to the disk. It changes none of them. */
export class Inventory {
  readonly missing: MissingFiles
  readonly #context: FilesContext
  readonly #ownership: Ownership
  readonly #checkpoints: Checkpoints
  readonly #onRevised: () => void
  readonly #reported = new Set<StoredFile>()

  /** `onRevised` is called when what can be read may have changed. */
  constructor(context: FilesContext, ownership: Ownership, checkpoints: Checkpoints, onRevised: () => void) {
    this.#context = context
    this.#ownership = ownership
    this.#checkpoints = checkpoints
    this.#onRevised = onRevised
    this.missing = new MissingFiles(context)
  }

  /** Finds out what the folder holds. `hidden` has the names in the hidden folder, and `beforeHashing` is told whether anything is in doubt. */
  async open(
    resume: Resume | undefined,
    hidden: readonly string[],
    beforeHashing: (isInDoubt: boolean) => Promise<void>
  ): Promise<void> {
    const { layout, listener, files, reader, held, options } = this.#context
    const { hashedAt, readOnly, signal, waitForMissing } = options
    const known = fastResume(layout, files, resume, hidden.length > 0 ? await this.#ownership.records.created() : [])
    if (resume) reader.checksums.bytes.write(resume.checksums, 'base64')
    for (const piece of hashedAt === undefined ? known.held : Bitfield.full(layout.pieceCount)) held.add(piece)
    this.#checkpoints.addUnsynced(known.unsynced)

    const found = await this.#locate(files.all, hidden, options.ownsFound)
    throwIfAborted(signal)
    // A handle that another torrent has left open may be to a file that has since been replaced.
    await closeHandlesOf(files.onDisk)
    for (const file of known.presumedOwn) {
      const stats = found.get(file)?.find(({ location }) => location === file.location)?.stats
      file.inode = stats && inodeOf(stats)
    }
    // It then counts as the torrent's even if it holds no whole piece yet.
    for (const [file, [first]] of options.ownsFound && !readOnly ? found : [])
      if (first && file.location === undefined && first.location !== file.aside) file.inode = inodeOf(first.stats)
    const gone = await this.missing.update(
      found,
      waitForMissing === 'from the start' ? 'always' : 'if the disk has gone'
    )
    await this.missing.isFolderReplaced()
    const candidates = hashedAt === undefined ? this.#doubtful(found) : this.#changedSinceHashing(found, hashedAt)
    // What a read-only store found under a file's name may be anything.
    if (resume?.readOnly && !readOnly) {
      for (const file of files.onDisk)
        if (!file.isMissing && (file.entry.length === 0 || !files.isComplete(file, held)))
          candidates.set(file, found.get(file) ?? [])
    }

    const isInDoubt = candidates.size > 0 || known.doubtfulPieces.length > 0
    await beforeHashing(isInDoubt)
    if (isInDoubt || gone.length > 0)
      await this.#hash(gone, {
        candidates,
        alsoCheck: known.doubtfulPieces,
        shouldCheck: piece => (readOnly || !resume || known.held.has(piece) ? 'yes' : 'if-written'),
        signal,
        onProgress: fraction => listener.checking(fraction)
      })
    for (const file of known.presumedOwn) {
      const candidate = asRemembered(file, found.get(file) ?? [])
      if (candidate) await this.#ownership.checkOwnership(file, candidate.stats)
      if (!file.isOwn) file.inode = undefined
    }
    const hasRecords = hidden.length > 0 || files.borrowed.length > 0
    if (hasRecords && !readOnly && !this.missing.error) await this.#ownership.recordBorrowed()
    // What a killed process wrote may still be in the system's memory only.
    if (isInDoubt || hashedAt !== undefined || known.presumedOwn.length > 0)
      this.#checkpoints.note(readOnly ? [] : [...held].filter(piece => !known.held.has(piece)))
  }

  /** Hashes those of the files that have changed, and sees whether missing ones are back. */
  async inspect(suspects: Iterable<StoredFile>, signal: AbortSignal): Promise<void> {
    const changed: StoredFile[] = []
    await forEachLimited(suspects, FILES_AT_ONCE, async file => {
      if (file.location !== undefined && !file.isMissing && !(await file.isUnchanged())) changed.push(file)
    })
    const isWaiting = this.missing.error !== undefined
    const needsReview = (await this.missing.isFolderReplaced()) || (isWaiting && (await this.missing.seemsBack()))
    if (!needsReview && changed.length === 0) return

    const found = await this.#locate(changed)
    const isEachInPlace = changed.every(file => found.get(file)?.some(({ location }) => location === file.location))
    if (needsReview || !isEachInPlace) return this.review(signal)
    const { held } = this.#context
    const before = new Bitfield(held.size, held.bytes)
    await this.#hash([], {
      candidates: found,
      alsoCheck: [],
      shouldCheck: piece => (before.has(piece) ? 'yes' : 'no'),
      signal
    })
    this.#checkpoints.note()
  }

  /** Looks for every file afresh, and hashes those that are not as they were, or with `recheck` all of them. */
  async review(signal: AbortSignal, purpose?: 'recheck' | 'give up on missing files'): Promise<void> {
    const { files, held, options } = this.#context
    const awaited = this.missing.all
    const found = await this.#locate(files.all)
    const policy = options.waitForMissing === 'never' ? 'if the disk has gone' : 'always'
    const gone = await this.missing.update(found, purpose === 'give up on missing files' ? 'never' : policy)
    const candidates = this.#doubtful(found)
    if (purpose === 'recheck') for (const [file, all] of found) if (!file.isMissing) candidates.set(file, all)

    const before = new Bitfield(held.size, held.bytes)
    // Its neighbours may have changed while a file was away.
    const alsoCheck = files.piecesOf(awaited).filter(piece => files.holding([piece]).length > 1)
    await closeHandlesOf(awaited)
    await this.#hash(purpose === 'give up on missing files' ? [] : gone, {
      candidates,
      alsoCheck,
      shouldCheck: piece => (purpose === 'recheck' || before.has(piece) ? 'yes' : 'if-written'),
      signal,
      onProgress: purpose === 'recheck' ? fraction => this.#context.listener.checking(fraction) : undefined
    })
    if (candidates.size > 0)
      this.#checkpoints.note(options.readOnly ? [] : [...held].filter(piece => !before.has(piece)))
  }

  /** A read has found that the piece is not what was written. */
  async lose(piece: number, signal: AbortSignal): Promise<void> {
    const { files, held } = this.#context
    const holders = files.holding([piece])
    const changed: StoredFile[] = []
    for (const file of holders) if (!(await file.isUnchanged())) changed.push(file)
    // A file that has changed is about to be hashed, and one that has gone may come back.
    if (signal.aborted || changed.length > 0 || !held.delete(piece)) return
    this.#checkpoints.note()
    this.#warnLost(holders, 'changed on disk')
    // Whatever changed it without a trace, its bytes are no longer only ours.
    for (const file of holders) if (file.isInPlace) file.isOwn = false
  }

  async #locate(wanted: readonly StoredFile[], names?: readonly string[], unfinished = false): Promise<Found> {
    const { folder, files, options } = this.#context
    const hidden = new Set(names ?? (await namesIn(folder.hidden)))
    const found = await new Locator(folder, files, hidden, unfinished).locate(wanted)
    const segments = segmentsAmong(hidden)
    for (const [file, candidates] of found) {
      if (!options.readOnly && candidates.length > 1) await finishRename(file, candidates)
      const numbers = segments.get(file.entry.index) ?? []
      if (numbers.length === 0 && (file.segments.isEmpty || candidates.length === 0)) continue
      const believed = file.segments.sizes.join()
      const main = candidates.find(({ location }) => location === file.location)
      const leftOver = await file.segments.find(numbers, Number(main?.stats.size ?? 0))
      if (file.segments.sizes.join() !== believed) file.stamp = undefined
      if (!options.readOnly) for (const path of leftOver) if (await folder.holdsFile(path)) await rm(path).catch(ignore)
    }
    return found
  }

  /** The files that have changed, gone or appeared. */
  #doubtful(found: Found): Found {
    const doubtful: Found = new Map()
    for (const [file, candidates] of found) {
      const known = asRemembered(file, candidates)
      // Some file systems number their inodes afresh at each mount.
      if (known && file.isOwn && file.isInPlace) file.inode = inodeOf(known.stats)
      if (!known && !file.isMissing && (candidates.length > 0 || file.location !== undefined))
        doubtful.set(file, candidates)
    }
    return doubtful
  }

  #changedSinceHashing(found: Found, hashedAt: number): Found {
    const doubtful: Found = new Map()
    for (const [file, candidates] of found) {
      const known = asHashed(file, candidates, hashedAt)
      if (!known) doubtful.set(file, candidates)
      else if (!asRemembered(file, [known])) file.isOwn = false
      file.location = known?.location
      file.stamp = known && stampOf(known.stats)
    }
    return doubtful
  }

  /** Runs a recheck, and reports what it finds lost. */
  async #hash(gone: StoredFile[], task: RecheckTask): Promise<void> {
    const { files, held, options } = this.#context
    const givenUp = gone.filter(file => !file.isMissing && file.isInPlace && file.wanted && file.entry.length > 0)
    if (!this.#context.isCache) this.#warnLost(givenUp, 'gone')

    const changed: StoredFile[] = []
    const foreignFiles: string[] = []
    for (const [file, candidates] of task.candidates) {
      for (const { location, stats } of candidates) {
        if (location === file.location) changed.push(file)
        if (location !== file.aside && inodeOf(stats) !== file.inode) foreignFiles.push(location)
      }
    }
    const explained = new Set(files.piecesOf(gone))
    const atRisk = files.piecesOf(changed).filter(piece => held.has(piece) && !explained.has(piece))

    const mayRecord = !options.readOnly && !this.missing.error && task.candidates.size > 0
    // Hashing takes a while, in which the owner of a file that is about to be borrowed might delete it.
    if (mayRecord && foreignFiles.length > 0) await this.#ownership.recordBorrowed(foreignFiles)
    try {
      await new Recheck(this.#context, this.#ownership).run(task)
      await this.#ownership.recheckOwnership(files.holding(files.piecesOf(task.candidates.keys())))
    } finally {
      if (mayRecord) await this.#ownership.recordBorrowed()
      this.#onRevised()
    }
    const spoilt = new Set(files.holding(atRisk.filter(piece => !held.has(piece))))
    const damaged = changed.filter(file => spoilt.has(file))
    this.#warnLost(damaged, 'changed on disk')
  }

  /** Names a file once in a run. */
  #warnLost(files: StoredFile[], how: 'gone' | 'changed on disk'): void {
    const news = files.filter(file => !this.#reported.has(file))
    if (news.length === 0) return
    for (const file of news) this.#reported.add(file)
    const subject = `${describeFiles(news)} ${news.length === 1 ? 'has' : 'have'}`
    const outcome = this.#context.options.readOnly ? 'are no longer offered' : 'will be fetched again'
    const message = `${subject} ${how}; the pieces that are lost ${outcome}.`
    this.#context.listener.warning(new PlayheadError('DATA_CHANGED', message))
  }
}

/** A file comes into place by a link and then an unlink, and a process may have been killed between the two. */
async function finishRename(file: StoredFile, candidates: Candidate[]): Promise<void> {
  const aside = candidates.at(-1)
  if (aside?.location !== file.aside) return
  const twin = candidates.find(other => other !== aside && inodeOf(other.stats) === inodeOf(aside.stats))
  if (!twin || aside.stats.nlink === 1n) return
  file.inode = inodeOf(twin.stats)
  await rm(file.pathOf(file.aside)).then(() => candidates.pop(), ignore)
  twin.stats = (await statOrNothing(file.pathOf(twin.location))) ?? twin.stats
}
