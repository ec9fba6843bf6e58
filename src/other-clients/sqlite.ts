// Reads a database from a copy in memory. Opening the file itself would lock it, and fold its log into it.
import { stat } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import initSqlJs from 'sql.js/dist/sql-wasm-inline.js'
import { messageOf } from '../common/errors.js'
import { readIfThere, unusable } from './saved-torrent.js'

const ATTEMPTS = 10
const RETRY_MS = 200
const LOG_HEADER_LENGTH = 32
const FRAME_HEADER_LENGTH = 24
/** The lowest bit is set if the checksums read big-endian words. */
const LOG_MAGIC = 0x377f0682

export async function readTable(path: string, table: string): Promise<Record<string, unknown>[]> {
  const [{ Database }, image] = await Promise.all([initSqlJs(), snapshot(path)])
  const database = new Database(image)
  try {
    const statement = database.prepare(`SELECT * FROM ${table}`)
    const rows = []
    while (statement.step()) rows.push(statement.getAsObject())
    return rows
  } catch (error) {
    throw unusable(`${path} cannot be read: ${messageOf(error)}.`, error)
  } finally {
    database.close()
  }
}

/** The database as of its last commit. Its program may be running, or have been killed. */
async function snapshot(path: string): Promise<Buffer> {
  const changedAt = async (): Promise<bigint> => (await stat(path, { bigint: true })).mtimeNs
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const before = await changedAt()
    const [image = Buffer.alloc(0), log, journal] = [
      await readIfThere(path),
      await readIfThere(`${path}-wal`),
      await readIfThere(`${path}-journal`)
    ]
    // A rollback journal starts with zeros unless the database is half written.
    if (!journal?.[0] && before === (await changedAt())) return withLog(image, log)
    await sleep(RETRY_MS)
  }
  throw unusable(`${path} is in the middle of a change. Let its program run, stop it in the usual way, and try again.`)
}

/** Applies the committed frames of a write-ahead log, as https://sqlite.org/fileformat2.html#walformat lays them out. */
function withLog(image: Buffer, log: Buffer = Buffer.alloc(0)): Buffer {
  const { frames, pageSize } = committedFrames(log)
  const last = frames.at(-1)
  const whole = last ? Buffer.concat([image], last.readUInt32BE(4) * pageSize) : image
  for (const frame of frames) {
    const start = (frame.readUInt32BE(0) - 1) * pageSize
    if (start >= 0 && start < whole.length) frame.copy(whole, start, FRAME_HEADER_LENGTH)
  }
  // These two bytes would send SQLite looking for the log.
  return whole.length < 20 ? whole : whole.fill(1, 18, 20)
}

function committedFrames(log: Buffer): { frames: Buffer[]; pageSize: number } {
  const frames: Buffer[] = []
  if (log.length < LOG_HEADER_LENGTH || log.readUInt32BE(0) >>> 1 !== LOG_MAGIC >>> 1) return { frames, pageSize: 0 }
  const [isBigEndian, pageSize, salt] = [log.readUInt32BE(0) !== LOG_MAGIC, log.readUInt32BE(8), log.subarray(16, 24)]
  const wordAt = (at: number): number => (isBigEndian ? log.readUInt32BE(at) : log.readUInt32LE(at))
  let [first, second] = [0, 0]
  function addToChecksum(start: number, length: number): void {
    for (let at = start; at + 8 <= start + length; at += 8) {
      first = (first + wordAt(at) + second) >>> 0
      second = (second + wordAt(at + 4) + first) >>> 0
    }
  }

  addToChecksum(0, 24)
  const frameLength = FRAME_HEADER_LENGTH + pageSize
  for (let at = LOG_HEADER_LENGTH; at + frameLength <= log.length; at += frameLength) {
    const frame = log.subarray(at, at + frameLength)
    addToChecksum(at, 8)
    addToChecksum(at + FRAME_HEADER_LENGTH, pageSize)
    // What follows is torn, or left from before the last checkpoint.
    if (!salt.equals(frame.subarray(8, 16)) || frame.readUInt32BE(16) !== first || frame.readUInt32BE(20) !== second)
      break
    frames.push(frame)
  }
  // Only the last frame of a transaction gives the size of the database.
  return { frames: frames.slice(0, frames.findLastIndex(frame => frame.readUInt32BE(4) > 0) + 1), pageSize }
}
