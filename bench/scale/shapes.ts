// The ways in which a job can be large.
import fs from 'node:fs'
import path from 'node:path'
import { seededBytes } from '../../test/support/random.js'
import { startSwarm } from '../../test/support/swarm.js'
import { makeTorrent, type TestTorrent } from '../../test/support/torrents.js'
import { makeZip } from '../../test/support/zip.js'

export interface Job {
  /** The last is the one that routes are asked about. */
  torrents: { torrent: TestTorrent; files: Files; trackers?: string[] }[]
  fileIndex: number
  subtitleIndex: number
  /** How many of its first files have been watched. */
  seen?: number
}

export interface Shape {
  what: string
  /** The larger of the two sizes. */
  size: number
  make(size: number): Job | Promise<Job>
}

/** What is on disk. */
type Files = Record<string, Buffer | string>

const SUBTITLES = '1\n00:00:01,000 --> 00:00:02,000\nHello\n'
const CLIP = seededBytes(100)
const FILM = fs.readFileSync(path.join(import.meta.dirname, '../../assets/playhead-demo.mp4'))
const FILM_FILES = { 'Film.mp4': FILM, 'Film.en.srt': SUBTITLES }

function episode(number: number): string {
  const padded = (part: number): string => String(part + 1).padStart(2, '0')
  return `Show.S${padded(Math.floor(number / 500))}E${padded(number % 500)}.1080p.mkv`
}

function many(count: number, file: (number: number) => [string, Buffer | string]): Files {
  return Object.fromEntries(Array.from({ length: count }, (_, number) => file(number)))
}

function one(files: Files, pieceLength?: number): Job {
  return { torrents: [{ torrent: makeTorrent(files, { pieceLength }), files }], fileIndex: 0, subtitleIndex: 1 }
}

export const SHAPES: Record<string, Shape> = {
  folders: {
    what: 'files, as video.mp4 and video.srt in each folder',
    size: 20_000,
    make: size =>
      one(many(size, n => (n % 2 ? [`Talk ${n >> 1}/video.srt`, SUBTITLES] : [`Talk ${n >> 1}/video.mp4`, CLIP])))
  },

  episodes: {
    what: 'files, as episodes beside three ZIPs; a tenth have been watched',
    size: 20_000,
    make(size) {
      const zip = makeZip({ 'a.srt': SUBTITLES, 'font.ttf': CLIP })
      const files = { ...many(size - 4, n => [episode(n), CLIP]), 'Fonts.zip': zip, 'Subs.zip': zip, 'Scans.zip': zip }
      return { ...one({ ...files, 'Show.S01E01.1080p.srt': SUBTITLES }), subtitleIndex: size - 1, seen: size / 10 }
    }
  },

  zip: {
    what: 'videos in one ZIP',
    size: 10_000,
    make: size => ({
      ...one({ 'Show.zip': makeZip(many(size, n => [episode(n), CLIP])), 'Show.S01E01.1080p.srt': SUBTITLES }),
      fileIndex: 2
    })
  },

  torrents: {
    what: 'torrents',
    size: 2000,
    make(size) {
      const others = Array.from({ length: size - 1 }, (_, number) => {
        const files = { 'Film.mkv': seededBytes(1000, number) }
        return { torrent: makeTorrent(files, { name: `Film ${number}` }), files }
      })
      const job = one(FILM_FILES)
      return { ...job, torrents: [...others, ...job.torrents] }
    }
  },

  pieces: {
    what: 'pieces',
    size: 100_000,
    make(size) {
      // Most are not on disk, since hashing them would hide all else.
      const files = { ...FILM_FILES, 'gap.bin': Buffer.alloc(1024) }
      const torrent = makeTorrent(
        { ...files, 'rest.bin': Buffer.alloc(size * 1024 - FILM.length) },
        { pieceLength: 1024 }
      )
      return { torrents: [{ torrent, files }], fileIndex: 0, subtitleIndex: 1 }
    }
  },

  peers: {
    what: 'peers, which have what is missing and keep it',
    size: 200,
    async make(size) {
      const files = { ...FILM_FILES, 'gap.bin': Buffer.alloc(65_536) }
      const torrent = makeTorrent({ ...files, 'missing.bin': seededBytes(1_000_000) })
      const scripts = Array.from({ length: size }, () => ({ chokes: true }))
      const { trackerUrl } = await startSwarm(torrent, scripts, { tickMs: 100 })
      return { torrents: [{ torrent, files, trackers: [trackerUrl] }], fileIndex: 0, subtitleIndex: 1 }
    }
  }
}

export function writeFiles({ torrents }: Job, dir: string): void {
  for (const { torrent, files } of torrents) {
    for (const [name, bytes] of Object.entries(files)) {
      const file = path.join(dir, torrent.name, name)
      fs.mkdirSync(path.dirname(file), { recursive: true })
      fs.writeFileSync(file, bytes)
    }
  }
}
