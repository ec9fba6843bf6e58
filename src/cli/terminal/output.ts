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
/** From the second column: some terminals take an erase from the top corner for `clear`, and keep a copy in their history. */
const ERASE_VIEW = `\r ${ERASE_BELOW}\r`
const WRAP_OFF = '\x1b[?7l'
const WRAP_ON = '\x1b[?7h'

/**
 * All that the CLI writes. Results go to standard output, and the rest to standard error, above one live view.
 *
 * Between frames the cursor rests on an empty line above the view. However a terminal rewraps the view when it is
 * resized, what is on the screen stays below the cursor, where the next frame erases it. A kill leaves nothing to undo.
 */
class Output {
  quiet = false
  verbose = false
  #views: View[] = []
  #question: View | undefined
  #footer: View | undefined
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

  /** Whether progress is shown live. A trace scrolls too fast to share the screen. */
  get isLive(): boolean {
    return isTerminal && !this.quiet && !this.verbose
  }

  /** Keeps redrawing `view`, in front of any earlier one, until the returned function is called. */
  show(view: View): () => void {
    if (this.#views.push(view) === 1) {
      this.#timer = setInterval(this.redraw, FRAME_MS).unref()
      stderr.on('resize', this.redraw)
    }
    this.redraw()
    return () => this.#keep(this.#views.filter(other => other !== view))
  }

  /** Like `show`, but it stays in front of whatever is shown later. */
  ask(question: View): () => void {
    this.#question = question
    return this.show(question)
  }

  /** Adds lines under whichever view is shown, until the returned function is called. */
  showBelow(footer: View): () => void {
    this.#footer = footer
    return () => (this.#footer = undefined)
  }

  hideAll(): void {
    this.#keep([])
  }

  readonly redraw = (): void => {
    const view = this.#views.find(shown => shown === this.#question) ?? this.#views.at(-1)
    if (!view) return
    // The last column stays empty: terminals disagree on where the cursor is after writing there.
    const size = { columns: Math.max(1, (stderr.columns || 80) - 1), rows: Math.max(1, (stderr.rows || 24) - 1) }
    const footer = this.#footer?.(size) ?? []
    const lines = [...view({ ...size, rows: Math.max(1, size.rows - footer.length) }), ...footer].slice(0, size.rows)
    const frame = ['', ...lines].map(line => line + ERASE_LINE_END).join('\r\n')
    const backUp = lines.length > 0 ? `\x1b[${lines.length}A` : ''
    stderr.write(`\r${WRAP_OFF}${frame}${ERASE_BELOW}${WRAP_ON}${backUp}\r`)
  }

  #keep(views: View[]): void {
    if (views.length === this.#views.length) return
    this.#views = views
    if (views.length > 0) return this.redraw()
    clearInterval(this.#timer)
    stderr.off('resize', this.redraw).write(ERASE_VIEW)
  }

  #above(stream: NodeJS.WriteStream, line: string): void {
    if (this.#views.length > 0) stderr.write(ERASE_VIEW)
    stream.write(`${line}\n`)
    this.redraw()
  }
}

export const output = new Output()
