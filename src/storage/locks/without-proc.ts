// Where there is no /proc, tells a process from a later one with the same id. Windows has no quick way to ask when a
// process started, so there each playhead keeps a named pipe, which the system removes however the process ends.
// Other systems are asked through ps.
import { spawnSync } from 'node:child_process'
import { closeSync, openSync } from 'node:fs'
import { createServer } from 'node:net'
import { uptime } from 'node:os'
import { systemCode } from '../../common/errors.js'

const PS_TIMEOUT_MS = 5000

/** Gives the time by which `isStillRunning` will know this process, or zero if it will not. */
export function announceRunning(): number {
  const now = Date.now()
  if (process.platform !== 'win32') return now
  const pipe = createServer(socket => socket.destroy()).on('error', () => undefined)
  // With `exclusive` the pipe is made before this returns, even in a worker of a cluster.
  pipe.listen({ path: pipeOf(process.pid, now), exclusive: true }).unref()
  return pipe.listening ? now : 0
}

/** Whether the process that has this id now is the one that had it at `time`. */
export function isStillRunning(pid: number, time: number): boolean {
  if (process.platform === 'win32') return pipeExists(pipeOf(pid, time))
  const { stdout, status } = spawnSync('/bin/ps', ['-o', 'state=', '-o', 'lstart=', '-p', String(pid)], {
    env: { LC_ALL: 'C', TZ: 'UTC' },
    encoding: 'utf8',
    timeout: PS_TIMEOUT_MS
  })
  const [, state, start] = (status === 0 && /^\s*(\S)\S*\s+(.+\d{4})/.exec(stdout)) || []
  // Without an answer, only a reboot proves that it is another process.
  const earliestStart = start === undefined ? Date.now() - 1000 * uptime() : Date.parse(`${start} UTC`)
  return state !== 'Z' && earliestStart <= time
}

function pipeOf(pid: number, time: number): string {
  return `\\\\.\\pipe\\playhead-${pid}-${time}`
}

function pipeExists(path: string): boolean {
  try {
    closeSync(openSync(path, 'r'))
    return true
  } catch (error) {
    // It may be busy, or another user's.
    return systemCode(error) !== 'ENOENT'
  }
}
