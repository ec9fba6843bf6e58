// Counts the file operations that change something, and fails from a chosen one on. Use it as
// `vi.mock('node:fs/promises', async original => (await import('../support/faulty-disk.js')).faulty(await original()))`.
import { constants } from 'node:fs'

const CHANGING = ['appendFile', 'link', 'mkdir', 'rename', 'rm', 'rmdir', 'unlink', 'utimes', 'writeFile']
const WRITING = ['write', 'writev', 'writeFile', 'truncate']

class Disk {
  /** Since `mend`. */
  operations = []
  hasFailed = false
  /** Gives the disk that a path is on. Nothing is linked or renamed from one to another. */
  diskOf = () => ''
  /** Gives the device that a path claims to be on, where that is not its real one. */
  deviceOf
  /** The bytes that every disk says are free. */
  free
  #fault
  #hold

  /** From the operation with this number on, all fail. A write that fails first is torn. */
  failAt(number, code) {
    this.mend()
    return new Promise(failed => (this.#fault = { number, code, failed }))
  }

  /** The first operation that matches waits for `release`. */
  holdAt(matches) {
    let release
    const released = new Promise(resolve => (release = resolve))
    const reached = new Promise(reach => (this.#hold = { matches, reach, released }))
    return { reached, release }
  }

  reset() {
    this.mend()
    this.diskOf = () => ''
    this.free = this.deviceOf = this.#hold = undefined
  }

  mend() {
    this.operations = []
    this.hasFailed = false
    this.#fault = undefined
  }

  async attempt(name, path, work, tear) {
    const number = this.operations.push(`${name} ${path}`) - 1
    const hold = this.#hold
    if (hold?.matches(`${name} ${path}`)) {
      this.#hold = undefined
      hold.reach()
      await hold.released
    }
    const fault = this.#fault
    if (!fault || number < fault.number) return work()
    if (number === fault.number) await tear?.()
    this.hasFailed = true
    fault.failed()
    throw systemError(fault.code)
  }
}

export const disk = new Disk()

const systemError = code => Object.assign(new Error(code), { code })

export function faulty(real) {
  const fs = { ...real }
  for (const name of CHANGING) {
    fs[name] = (path, ...rest) =>
      disk.attempt(name, path, () => {
        const crosses = (name === 'link' || name === 'rename') && disk.diskOf(path) !== disk.diskOf(rest[0])
        return crosses ? Promise.reject(systemError('EXDEV')) : real[name](path, ...rest)
      })
  }
  fs.stat = async (path, options) => {
    const stats = await real.stat(path, options)
    return Object.assign(stats, { dev: disk.deviceOf?.(path) ?? stats.dev })
  }
  fs.statfs = async path => {
    const stats = await real.statfs(path)
    return disk.free === undefined ? stats : { ...stats, bavail: disk.free / stats.bsize }
  }
  fs.open = async (path, flags = 'r', mode) => {
    const open = () => real.open(path, flags, mode)
    const creates = typeof flags === 'string' ? !flags.startsWith('r') : flags & constants.O_CREAT
    const handle = await (creates ? disk.attempt('open', path, open) : open())
    for (const name of WRITING) {
      const write = handle[name].bind(handle)
      const tear = ([first], position) => name === 'writev' && write([first.subarray(0, first.length >> 1)], position)
      handle[name] = (...given) =>
        disk.attempt(name, path, () => write(...given), name === 'writev' ? () => tear(...given) : undefined)
    }
    // What a killed process has written is not lost, so there is no need to wait for the disk.
    handle.datasync = () => disk.attempt('datasync', path, async () => {})
    handle.sync = async () => {}
    return handle
  }
  return { ...fs, default: fs }
}
