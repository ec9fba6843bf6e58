import { resolve } from 'node:path'
import * as z from 'zod'
import { folderInside } from '../../app/download-folder.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { PlayheadError } from '../../common/errors.js'
import { allInSlices } from '../../common/time-slicer.js'
import { describeKept, type KeptFile } from '../../common/kept-files.js'
import type { Choice, Torrent } from '../../engine/index.js'
import { labels } from '../../http/api/requests.js'
import { LazyList } from '../../http/send-json.js'
import { choosesFiles, fileChoices, prioritiesFor, withoutEmptyLists } from './file-choices.js'
import { amount, type Arguments, type Call, flag, KB, type Method, readArguments, unsupported } from './method.js'
import { fieldsAmong, fieldsOf, MODES, neutralFields, PRIORITIES } from './torrent-fields.js'
import { ids, RECENTLY_ACTIVE } from './torrent-ids.js'
import { trackerChoices, trackersFor } from './tracker-choices.js'

const mode = z.literal([0, 1, 2])
const bandwidthPriority = z.literal([-1, 0, 1]).transform(level => PRIORITIES[level + 1])
const some = z.object({ ids })

const getting = z.object({ ids, fields: z.array(z.string()), format: z.enum(['objects', 'table']).optional() })

const adding = z
  .object({
    filename: z.string(),
    metainfo: z.string(),
    'download-dir': z.string(),
    paused: flag,
    cookies: z.string(),
    bandwidthPriority,
    labels,
    ownFiles: flag
  })
  .partial()
  .extend(fileChoices.shape)

const setting = z
  .object({
    labels,
    location: z.string(),
    ownFiles: flag,
    queuePosition: z.int().nonnegative(),
    bandwidthPriority,
    downloadLimit: amount,
    downloadLimited: flag,
    uploadLimit: amount,
    uploadLimited: flag,
    seedRatioLimit: amount,
    seedRatioMode: mode,
    seedIdleLimit: amount,
    seedIdleMode: mode
  })
  .partial()
  .extend({ ids, ...fileChoices.shape, ...trackerChoices.shape })

const removing = z.object({ ids, 'delete-local-data': flag.optional() })
const moving = z.object({ ids, location: z.string(), move: flag.optional() })

export const TORRENT_METHODS: Record<string, Method> = {
  'torrent-get': get,
  'torrent-add': add,
  'torrent-set': set,
  'torrent-start': onTorrents(handles => setPaused(handles, false)),
  'torrent-start-now': onTorrents(startNow),
  'torrent-stop': onTorrents(handles => setPaused(handles, true)),
  'torrent-verify': onTorrents(verify),
  'torrent-reannounce': onTorrents(handles => handles.forEach(handle => handle.announce())),

  async 'torrent-remove'(given, call) {
    const { ids, 'delete-local-data': files } = readArguments(given, removing, call)
    const torrents = call.ids.find(ids)
    await allInSlices(torrents, torrent => call.app.handleOf(torrent).remove({ files }))
    const kept = torrents.flatMap(torrent => torrent.keptFiles)
    // A shared file goes with the last torrent that uses it, so nothing is left for the caller to do.
    if (kept.some(({ reason }) => reason !== 'in-use')) assertNoneKept(kept, 'Removed, but not with all the files.')
    return kept.length > 0 ? { kept } : {}
  },

  async 'torrent-set-location'(given, call) {
    const { ids, location, move = false } = readArguments(given, moving, call)
    await setLocation(call.ids.find(ids), location, move, call)
    return {}
  },

  'queue-move-top': onTorrents((handles, { app }) => app.moveInQueue(handles, 'top')),
  'queue-move-bottom': onTorrents((handles, { app }) => app.moveInQueue(handles, 'bottom')),
  'queue-move-up': onTorrents((handles, { app }) => app.moveInQueue(handles, 'up')),
  'queue-move-down': onTorrents((handles, { app }) => app.moveInQueue(handles, 'down'))
}

/**
 * A method that takes only `ids`. It gets the torrents in the order of the queue. One that has failed is reported
 * afterwards, so that it does not keep "Start all" from the others.
 */
function onTorrents(act: (handles: TorrentHandle[], call: Call) => Promise<void> | void): Method {
  return async (given, call) => {
    const torrents = call.ids.find(readArguments(given, some, call).ids)
    const working = torrents.filter(torrent => torrent.state !== 'failed')
    working.sort((a, b) => a.queuePosition - b.queuePosition)
    await act(
      working.map(torrent => call.app.handleOf(torrent)),
      call
    )
    assertNoneFailed(torrents)
    return {}
  }
}

function get(given: Arguments, call: Call): object {
  const { ids, fields, format } = readArguments(given, getting, call)
  const names = fieldsAmong(fields, call)
  const torrents = call.ids.find(ids)
  const rowOf = (torrent: Torrent | undefined): unknown[] =>
    torrent ? Object.values(fieldsOf(torrent, names, call)) : names
  return {
    torrents:
      format === 'table'
        ? LazyList.of([undefined, ...torrents], rowOf)
        : LazyList.of(torrents, torrent => fieldsOf(torrent, names, call)),
    removed: ids === RECENTLY_ACTIVE ? call.ids.recentlyRemoved : undefined
  }
}

async function add(given: Arguments, call: Call): Promise<object> {
  const { app, signal } = call
  const neutral = new Map(Object.entries(neutralFields(call)))
  const options = readArguments(given, adding, call, { inForce: name => [neutral.get(name)] })
  const { filename, metainfo, 'download-dir': folder, paused = false, labels, ownFiles } = options
  const source = metainfo ? Buffer.from(metainfo, 'base64') : filename
  if (source === undefined) throw new PlayheadError('INVALID_ARGUMENT', 'Give "filename" or "metainfo".')

  const choices = withoutEmptyLists(options)
  const { handle, isNew, notice } = await app.add(source, {
    ownFiles,
    folder: folder || undefined,
    paused,
    cookies: options.cookies?.trim(),
    bandwidthPriority: options.bandwidthPriority,
    prepare: choosesFiles(choices)
      ? // With a link alone, only leaving files out matters enough to refuse it.
        async torrent =>
          torrent.info || choices['files-unwanted'] ? { priorities: await prioritiesFor(torrent, choices, signal) } : {}
      : undefined,
    annotations: labels && { labels },
    signal
  })
  const { torrent } = handle
  // Remotes show only that it is a duplicate, so the log and the page say the rest.
  const isElsewhere = notice !== undefined && folder && resolve(call.client.dir ?? '', folder) !== torrent.dir
  if (isElsewhere) app.warn(new PlayheadError('DATA_IN_USE', notice))
  const fields = fieldsOf(torrent, ['id', 'name', 'hashString'], call)
  return { [isNew ? 'torrent-added' : 'torrent-duplicate']: fields, ...(isElsewhere && { notice }) }
}

async function set(given: Arguments, call: Call): Promise<object> {
  const torrents = call.ids.find(readArguments({ ids: given.ids }, some, call).ids)
  const changes = readArguments(given, setting, call, {
    inForce: name => torrents.map(torrent => fieldsOf(torrent, [name], call)[name])
  })
  const { labels, location, queuePosition, seedIdleLimit, bandwidthPriority } = changes
  assertNoneFailed(torrents)
  if (location !== undefined && torrents.some(({ dir }) => dir !== location)) await folderInside(call.client, location)
  const priorities = choosesFiles(changes)
    ? await allInSlices(torrents, each => prioritiesFor(each, changes, call.signal))
    : []
  const trackers = torrents.map(torrent => trackersFor(torrent, changes))

  // From here on, only a disk refuses anything.
  await allInSlices(torrents.entries(), ([place, torrent]) => {
    const { seedRatio, seedIdleTime } = torrent.seedLimits
    const seedLimits = {
      seedRatio: changed(seedRatio, changes.seedRatioMode, changes.seedRatioLimit),
      seedIdleTime: changed(seedIdleTime, changes.seedIdleMode, seedIdleLimit && seedIdleLimit * 60)
    }
    const speedLimits = {
      downloadLimit: changedSpeed(torrent.speedLimits.downloadLimit, changes.downloadLimited, changes.downloadLimit),
      uploadLimit: changedSpeed(torrent.speedLimits.uploadLimit, changes.uploadLimited, changes.uploadLimit)
    }
    const annotations = labels && { labels }
    return call.app.handleOf(torrent).change({
      priorities: priorities[place],
      trackers: trackers[place],
      seedLimits,
      speedLimits,
      bandwidthPriority,
      annotations,
      queuePosition
    })
  })
  if (changes.ownFiles) for (const torrent of torrents) await call.app.handleOf(torrent).ownFiles()
  if (location !== undefined) await setLocation(torrents, location, false, call)
  return {}
}

/** An amount that is only sent back stays exact. */
function changedSpeed(before: Choice, isOn = before.mode === 'on', kilobytes?: number): Choice {
  const isNew = kilobytes !== undefined && kilobytes !== Math.round(before.amount / KB)
  return { mode: isOn ? 'on' : 'off', amount: isNew ? kilobytes * KB : before.amount }
}

function changed(before: Choice, mode = -1, amount = before.amount): Choice {
  return { mode: MODES[mode] ?? before.mode, amount }
}

/** One at a time, so that a disk with room for some of them gets those whole. */
async function setLocation(
  torrents: readonly Torrent[],
  location: string,
  move: boolean,
  { app }: Call
): Promise<void> {
  const kept: (readonly KeptFile[])[] = []
  for (const torrent of torrents) kept.push(await app.handleOf(torrent).setLocation(location, { move }))
  assertNoneKept(kept.flat(), 'Moved, but some files are in the old folder too.')
}

/** A remote shows nothing of an answer but a result other than success. */
function assertNoneKept(kept: readonly KeptFile[], outcome: string): void {
  if (kept.length > 0) throw new PlayheadError('DATA_IN_USE', `${outcome} ${describeKept(kept)}`)
}

function assertNoneFailed(torrents: readonly Torrent[]): void {
  const failed = torrents.find(torrent => torrent.state === 'failed')
  if (failed) throw unsupported(`changing "${failed.name}", which has failed; remove it, or add it again`)
}

async function setPaused(handles: readonly TorrentHandle[], paused: boolean): Promise<void> {
  await allInSlices(handles, handle => handle.change({ paused }))
}

/** The first in the queue get the slots at once. */
async function startNow(handles: readonly TorrentHandle[], { app }: Call): Promise<void> {
  await Promise.all([app.moveInQueue(handles, 'top'), setPaused(handles, false)])
  if (handles.some(({ torrent }) => torrent.queued)) throw unsupported('starting more at once than the queue allows')
}

/** The answer does not wait for the hashing. One that is not ready has no files yet, or is being checked already. */
async function verify(handles: readonly TorrentHandle[], { app }: Call): Promise<void> {
  const ready = handles.filter(({ torrent }) => torrent.isReady)
  await allInSlices(ready, handle => {
    handle.recheck().catch((error: unknown) => {
      if (error instanceof PlayheadError && error.code !== 'CLOSED') app.warn(error)
    })
    return Promise.resolve()
  })
}
