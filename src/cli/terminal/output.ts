import { isatty } from 'node:tty'
import picocolors from 'picocolors'
import { printable } from '../../common/printable.js'

const { stdout, stderr, env } = process

/** Whether a person is watching standard error, on a terminal that can redraw. Otherwise it is a log. */
export const isTerminal = isatty(2) && env.TERM !== 'dumb'

export const colours = picocolors.createColors(isTerminal && !env.NO_COLOR)

export interface Size {
  columns: number
  rows: number
}

/** Gives the lines to show, none of them wider than `columns`. */
export type View = (size: Size) => readonly string[]

const FRAME_MS = 250
const ERASE_LINE_END = '\x1b[K'
const ERASE_BELOW = '\x1b[J'
const WRAP_OFF = '\x1b[?7l'
const WRAP_ON = '\x1b[?7h'

/**
 * All that the CLI writes. Results go to standard output, and the rest to standard error, above one live view.
 *
 * Between frames the cursor rests on an empty line above the view. However a terminal rewraps the view when it is
 * resized, all of it stays below the cursor, where the next frame erases it. And nothing is left to undo after a kill.
 */
class Output {
  quiet = false
  verbose = false
  #view: View | undefined
  #timer: NodeJS.Timeout | undefined

  /** A result, for a person or a program. */
  print(line: string): void {
    this.#above(stdout, line)
  }

  /** A line for a person. The caller makes any foreign text in it printable. */
  say(line: string): void {
    this.#above(stderr, line)
  }

  /** A line that --quiet leaves out. */
  note(line: string): void {
    if (!this.quiet) this.say(line)
  }

  warn(message: string): void {
    this.say(`${colours.yellow('warning:')} ${printable(message)}`)
  }

  error(message: string): void {
    this.say(`${colours.red('playhead:')} ${printable(message)}`)
  }

  /** Whether `startLive` shows anything. A trace scrolls too fast to share the screen. */
  get canBeLive(): boolean {
    return isTerminal && !this.quiet && !this.verbose
  }

  /** Keeps redrawing `view` until `endLive`, or until another view takes its place. */
  startLive(view: View): void {
    if (!isTerminal) return
    this.endLive()
    this.#view = view
    this.#timer = setInterval(this.redraw, FRAME_MS).unref()
    stderr.on('resize', this.redraw)
    this.redraw()
  }

  /** Erases the view. */
  endLive(): void {
    if (!this.#view) return
    this.#view = undefined
    clearInterval(this.#timer)
    stderr.off('resize', this.redraw).write(`\r${ERASE_BELOW}`)
  }

  readonly redraw = (): void => {
    if (!this.#view) return
    // The last column stays empty: terminals disagree on where the cursor is after writing there.
    const size = { columns: Math.max(1, (stderr.columns || 80) - 1), rows: Math.max(1, (stderr.rows || 24) - 1) }
    const lines = this.#view(size).slice(0, size.rows)
    const frame = ['', ...lines].map(line => line + ERASE_LINE_END).join('\r\n')
    const backUp = lines.length > 0 ? `\x1b[${lines.length}A` : ''
    stderr.write(`\r${WRAP_OFF}${frame}${ERASE_BELOW}${WRAP_ON}${backUp}\r`)
  }

  #above(stream: NodeJS.WriteStream, line: string): void {
    if (this.#view) stderr.write(`\r${ERASE_BELOW}`)
    stream.write(`${line}\n`)
    this.redraw()
  }
}

export const output = new Output()
