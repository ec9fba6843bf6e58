import { spawn } from 'node:child_process'
import { once } from 'node:events'
import path from 'node:path'
import { PlayheadError, messageOf, systemCode, throwIfAborted } from '../../common/errors.js'
import { KiB } from '../../common/units.js'

export type Program = 'ffmpeg' | 'ffprobe'

/** All that a program inherits: what it needs to start, and so no proxy, no report file and no secret. */
const INHERITED_VARIABLES = ['PATH', 'LD_LIBRARY_PATH', 'DYLD_LIBRARY_PATH', 'SystemRoot']
const LOG_KEPT = 4 * KiB

export interface ProgramListener {
  /** Standard output. */
  data(chunk: Buffer): void
  /** File descriptor 3. */
  listing?(text: string): void
}

export interface ProgramEnd {
  succeeded: boolean
  /** The end of standard error, or the signal that ended it. */
  log: string
}

/** Runs a program until it ends or `stop` kills it. It has always gone by the time this settles. */
export async function runProgram(
  program: Program,
  args: readonly string[],
  listener: ProgramListener,
  stop: AbortSignal
): Promise<ProgramEnd> {
  throwIfAborted(stop)
  const child = spawn(program, args, {
    env: Object.fromEntries(INHERITED_VARIABLES.map(name => [name, process.env[name]])),
    // Windows looks for the program here first, so it must not be a folder that torrents are saved in.
    cwd: path.dirname(process.execPath),
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    windowsHide: true
  })
  const kill = (): void => void child.kill('SIGKILL')
  let log = ''
  try {
    await once(child, 'spawn')
    child.stdout?.on('data', (chunk: Buffer) => listener.data(chunk))
    child.stdio[3]?.on('data', (chunk: Buffer) => listener.listing?.(chunk.toString('latin1')))
    child.stderr?.on('data', (chunk: Buffer) => (log = (log + chunk.toString()).slice(-LOG_KEPT)))
    if (stop.aborted) kill()
    else stop.addEventListener('abort', kill)
    await once(child, 'close')
    return { succeeded: child.exitCode === 0, log: child.signalCode ? `it was ended by ${child.signalCode}` : log }
  } catch (error) {
    throw startError(program, error)
  } finally {
    stop.removeEventListener('abort', kill)
  }
}

function startError(program: Program, cause: unknown): PlayheadError {
  if (systemCode(cause) === 'ENOENT') {
    const message = `${program} is not installed, so this film cannot be converted for a browser; install ffmpeg, or open the stream in VLC.`
    return new PlayheadError('PROGRAM_MISSING', message, { cause })
  }
  const message = `${program} could not be started (${messageOf(cause)}); check its installation.`
  return new PlayheadError('PROGRAM_FAILED', message, { cause })
}
