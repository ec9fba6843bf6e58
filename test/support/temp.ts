import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { onCleanup } from './cleanup.js'

/** A new empty folder, removed when the test ends. */
export function tempDir(): string {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'playhead-test-')))
  onCleanup(() => fs.promises.rm(dir, { recursive: true, force: true, maxRetries: 5 }))
  return dir
}

/** Variables that keep a program away from the real home, cache, state and temporary folders. */
export function homeEnv(home: string = tempDir()): Record<string, string> {
  return {
    HOME: home,
    TMPDIR: home,
    XDG_CACHE_HOME: path.join(home, '.cache'),
    XDG_CONFIG_HOME: path.join(home, '.config'),
    XDG_DATA_HOME: path.join(home, '.local/share'),
    XDG_STATE_HOME: path.join(home, '.local/state')
  }
}

/** A file or folder that is costly to make, kept between runs. `make` must create the path that it is given. */
export async function cached(name: string, make: (target: string) => Promise<void> | void): Promise<string> {
  const target = path.join(cacheDir(), name)
  if (fs.existsSync(target)) return target
  // Test files run side by side, so each makes its own and the first to finish wins.
  const scratch = fs.mkdtempSync(path.join(cacheDir(), 'making-'))
  try {
    await make(path.join(scratch, name))
    if (!fs.existsSync(target)) fs.renameSync(path.join(scratch, name), target)
  } catch (error) {
    if (!fs.existsSync(target)) throw error
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true })
  }
  return target
}

export function cacheDir(): string {
  const dir = process.env.PLAYHEAD_DEV_CACHE ?? path.join(os.tmpdir(), `playhead-dev-${os.userInfo().uid}`)
  fs.mkdirSync(dir, { recursive: true, mode: 0o700 })
  // Programs are run from here, so a folder that another user planted will not do.
  const owner = fs.statSync(dir).uid
  if (owner !== (process.getuid?.() ?? owner)) {
    throw new Error(`${dir} belongs to another user. Set PLAYHEAD_DEV_CACHE to a folder of your own.`)
  }
  return dir
}
