import type { Annotations } from '../common/annotations.js'
import type { Imported } from '../common/imported.js'
import type { Order, ReadAhead } from '../common/settings.js'
import type { Limits, OptionsOf } from '../settings/table.js'

export type { Limits, Order, ReadAhead }

/** 0 skips, 4 is the default and 7 is the highest. */
export type Priority = number

export interface Abortable {
  signal?: AbortSignal
}

export type ClientOptions = OptionsOf<'client'>

export interface AddOptions extends Abortable, OptionsOf<'torrent'> {
  /** False refuses a source that names a local file. Set it for input from the network. */
  allowPaths?: boolean
  /**
   * For a viewer who has named no folder. It uses the cache if another playhead is downloading the torrent to its
   * folder, and memory if the cache cannot be written.
   * @internal
   */
  mayFallBack?: boolean
  /**
   * For a link from a stranger. Its URL, trackers, web seeds and peers are contacted only at public addresses, and it
   * changes nothing in a torrent that the client holds without this option. `peers` and `addPeer` may still be local.
   */
  publicOnly?: boolean
  /** What a new torrent starts with, so that it is never seen or saved without them. @internal */
  annotations?: Partial<Annotations>
  /** Sent with the request for a .torrent's URL, as `a=1; b=2`, and to no other host that it redirects to. */
  cookies?: string
  /** Overrides the client's folder. */
  dir?: string
  /** The files to download in full. The default is what the link's `so=` names, or else all. Any file can be read. */
  select?: 'all' | 'none' | readonly number[]
  paused?: boolean
  /** Seeds what is in the folder, and never writes to it or downloads. */
  readOnly?: boolean
  trackers?: readonly string[]
  /** What is found in the folder under the files' names becomes the torrent's own, as `ownFiles` would make it. */
  ownFiles?: boolean
  /** @internal */
  imported?: Imported
}

export interface LocationOptions {
  /** False says that the files are there already. */
  move?: boolean
}

export interface RemoveOptions {
  /** `true` deletes the files that the torrent owns; `'created'` only those that were not there when it was added. */
  files?: boolean | 'created'
}

export interface ByteRange {
  start?: number
  /** Inclusive, as in `fs.createReadStream`. */
  end?: number
}

export interface ReadOptions extends ByteRange, Abortable {
  readAhead?: ReadAhead
  /** Bits a second of play. Without it, the file's timeline or the pace of reading is used. */
  bitrate?: number
  /**
   * For players, which close and reopen all the time: the window stays after the stream has closed, yielding
   * to any open reader, and a stream that starts where the last one stopped reads ahead as if they were one.
   */
  linger?: boolean
  /** Gives the memory for each chunk, so that a caller who has finished with one can have it used again. */
  allocate?: (length: number) => Buffer
}

export interface PrefetchOptions extends ByteRange, Abortable {
  /** Milliseconds until the bytes are due. Infinity fetches them after every reader's window but before the rest. */
  deadline?: number
}
