// A system loads native code only from a file. Each start writes its own copy into a new folder that only this user can
// enter, and deletes it once it is loaded. So no copy is ever shared with another process, or trusted from an earlier one.
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { readdir, rm, stat } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join, resolve, toNamespacedPath } from 'node:path'

const PREFIX = 'playhead-native-'
const IS_WINDOWS = process.platform === 'win32'
const WRITABLE_BY_ALL = 0o002
const STICKY = 0o1000
/** A younger folder may belong to a process that is about to load from it. */
const LEFTOVER_AGE_MS = 60_000

/** Any of these may be missing, full, read-only or mounted noexec. */
function places(): string[] {
  const { XDG_RUNTIME_DIR, HOME, LOCALAPPDATA } = process.env
  const others = IS_WINDOWS ? [LOCALAPPDATA] : [XDG_RUNTIME_DIR, '/var/tmp', '/dev/shm', HOME]
  return [tmpdir(), ...others, dirname(process.execPath)].flatMap(place => (place ? resolve(place) : []))
}

export function loadAddon(module: object, binary: Buffer): void {
  const errors: unknown[] = []
  for (const place of places()) {
    try {
      return loadFrom(place, module, binary)
    } catch (error) {
      errors.push(error)
    }
  }
  throw new AggregateError(errors, `It could not be unpacked and loaded in any of ${places().join(', ')}.`)
}

function loadFrom(place: string, module: object, binary: Buffer): void {
  if (!IS_WINDOWS && (statSync(place).mode & (WRITABLE_BY_ALL | STICKY)) === WRITABLE_BY_ALL) {
    throw new Error(`Any user could replace a folder in ${place}.`)
  }
  const folder = mkdtempSync(join(place, PREFIX))
  try {
    const file = join(folder, 'addon.node')
    writeFileSync(file, binary, { flag: 'wx', mode: 0o700 })
    process.dlopen(module, toNamespacedPath(file))
  } finally {
    try {
      rmSync(folder, { recursive: true })
    } catch {
      // Windows keeps a file that is loaded, so each start deletes what earlier ones had to leave.
      if (IS_WINDOWS) void deleteLeftovers(place)
    }
  }
}

async function deleteLeftovers(place: string): Promise<void> {
  const names = await readdir(place).catch(() => [])
  const folders = names.filter(name => name.startsWith(PREFIX)).map(name => join(place, name))
  await Promise.allSettled(
    folders.map(async folder => {
      if (Date.now() - (await stat(folder)).mtimeMs > LEFTOVER_AGE_MS) await rm(folder, { recursive: true })
    })
  )
}
