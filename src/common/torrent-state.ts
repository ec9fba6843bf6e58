export const TORRENT_STATES = [
  /** Waiting for peers to send the list of files. */
  'metadata',
  /** Hashing files that were found on disk, or all of them for a recheck. */
  'checking',
  'downloading',
  /** It fetches nothing just now, though no file is selected or the selected files are incomplete. */
  'idle',
  /** The selected files are complete. */
  'seeding',
  'paused',
  /** The disk is full or cannot be written, or files are missing. It goes on by itself when that ends. */
  'blocked',
  'failed',
  'closed'
] as const

export type TorrentState = (typeof TORRENT_STATES)[number]
