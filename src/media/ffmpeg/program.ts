import { spawn } from 'node:child_process'
import { once } from 'node:events'
import path from 'node:path'
import type { Readable, Writable } from 'node:stream'
import { PlayheadError, messageOf, systemCode, throwIfAborted } from '../../common/errors.js'
import { onAbort } from '../../common/on-abort.js'
import { KiB } from '../../common/units.js'

export type Program = 'ffmpeg' | 'ffprobe'

/** All that a program inherits: what it needs to start, and so no proxy, no report file and no secret. */
const INHERITED_VARIABLES = ['PATH', 'LD_LIBRARY_PATH', 'DYLD_LIBRARY_PATH', 'SystemRoot']
const LOG_KEPT = 4 * KiB

export interface ProgramEnd {
  succeeded: boolean
  /** The end of standard error, or the signal that ended it. */
  log: string
}

/** Runs a program until it ends or `stop` kills it. The process has always exited when this settles. */
export async function runProgram(
  program: Program,
  args: readonly string[],
  talk: (input: Writable, output: Readable) => void,
  stop: AbortSignal
): Promise<ProgramEnd> {
  throwIfAborted(stop)
  const child = spawn(program, args, {
    env: Object.fromEntries(INHERITED_VARIABLES.map(name => [name, process.env[name]])),
    // Windows looks for the program here first, so it must not be a folder that torrents are saved in.
    cwd: path.dirname(process.execPath),
    windowsHide: true
  })
  function kill(): void {
    child.kill('SIGKILL')
    // If that was a launcher, the program itself may live on and keep the pipes open. It ends at its next write.
    child.stdin.destroy()
    child.stdout.destroy()
    child.stderr.destroy()
  }
  let log = ''
  let stopListening: (() => void) | undefined
  try {
    await once(child, 'spawn')
    // It may stop reading at any time. How it ends says whether that is a failure.
    child.stdin.on('error', () => undefined)
    talk(child.stdin, child.stdout)
    child.stderr.on('data', (chunk: Buffer) => (log = (log + chunk.toString()).slice(-LOG_KEPT)))
    if (stop.aborted) kill()
    else stopListening = onAbort(stop, kill)
    await once(child, 'close')
    return { succeeded: child.exitCode === 0, log: child.signalCode ? `it was ended by ${child.signalCode}` : log }
  } catch (error) {
    throw startError(program, error)
  } finally {
    stopListening?.()
  }
}

function startError(program: Program, cause: unknown): PlayheadError {
  if (systemCode(cause) === 'ENOENT') {
    const message = `${program} is not installed, so this film cannot be converted; install ffmpeg, or open the stream in VLC.`
    return new PlayheadError('PROGRAM_MISSING', message, { cause })
  }
  const message = `${program} could not be started (${messageOf(cause)}); check its installation.`
  return new PlayheadError('PROGRAM_FAILED', message, { cause })
}
