// What a check gives, how long it may take, and how it is shown.
import { messageOf, throwIfAborted } from '../../common/errors.js'
import { unlessAborted, withTimeout } from '../../common/on-abort.js'
import { printable } from '../../common/printable.js'
import { homeFolder } from '../../common/user-folders.js'
import { colours } from '../terminal/output.js'
import { wrap } from '../terminal/text.js'

export interface Result {
  /** A `problem` stops playhead from working as it is set up. A `warning` costs only a feature. */
  status: 'ok' | 'warning' | 'problem' | 'unknown'
  summary: string
  /** What to do about it, or how to find out. */
  advice?: string
}

export interface Finding extends Result {
  name: string
}

export interface Check {
  name: string
  /** What to try if it gives no answer. */
  ifSilent: string
  timeoutSeconds?: number
  /** Undefined if there is nothing to say. */
  run(signal: AbortSignal): Promise<Result | undefined> | Result
}

const TIMEOUT_S = 5
const STATUS_WIDTH = 'warning '.length
const COLOURS = { ok: 'green', warning: 'yellow', problem: 'red', unknown: 'dim' } as const

/** A check that fails or hangs has found out nothing, and the others go on. */
export async function runCheck(check: Check, signal: AbortSignal): Promise<Finding | undefined> {
  const { name, ifSilent, timeoutSeconds = TIMEOUT_S } = check
  const result = await withTimeout(1000 * timeoutSeconds, signal, async either => {
    try {
      return await unlessAborted(Promise.resolve(check.run(either)), either)
    } catch (error) {
      throwIfAborted(signal)
      const summary = either.aborted ? `No answer in ${timeoutSeconds} s.` : messageOf(error)
      return { status: 'unknown' as const, summary, advice: ifSilent }
    }
  })
  return result && { name, ...result }
}

export function findingLines(findings: readonly Finding[], columns: number, isColoured: boolean): string[] {
  const nameWidth = Math.max(...findings.map(({ name }) => name.length)) + 2
  const indent = STATUS_WIDTH + nameWidth
  return findings.flatMap(({ name, status, summary, advice }) => {
    const word = status.padEnd(STATUS_WIDTH)
    const head = (isColoured ? colours[COLOURS[status]](word) : word) + name.padEnd(nameWidth)
    const text = withTilde(advice ? `${summary} ${advice}` : summary)
    return wrap(printable(text), Math.max(20, columns - indent)).map(
      (line, row) => (row === 0 ? head : ' '.repeat(indent)) + line
    )
  })
}

function withTilde(text: string): string {
  return process.platform === 'win32' ? text : ` ${text}`.replaceAll(` ${homeFolder()}/`, ' ~/').slice(1)
}
