import { emitKeypressEvents, type Key } from 'node:readline'
import { printable } from '../../common/printable.js'
import { formatBytes } from '../../common/units.js'
import type { ListedFile } from '../../media/file-names.js'
import type { Lifetime } from '../lifetime.js'
import { colours, output, type Size } from '../terminal/output.js'
import { count, joinFitting, padEnd, shorten, widthOf } from '../terminal/text.js'

const MAX_ROWS = 15
const SIZE_COLUMNS = 9
const MOVES: Record<string, number> = {
  up: -1,
  down: 1,
  pageup: -MAX_ROWS,
  pagedown: MAX_ROWS,
  home: -Infinity,
  end: Infinity
}

/** Asks which file to play. Escape ends the command, as Ctrl-C does. */
export function pickFile<File extends ListedFile>(
  files: readonly File[],
  main: File | undefined,
  { defer }: Lifetime
): Promise<File> {
  const { stdin } = process
  const picker = new Picker(files, main)

  return new Promise(resolve => {
    function onKey(text: string | undefined, key: Key): void {
      // A terminal in raw mode sends no signal of its own.
      if (key.name === 'escape' || (key.ctrl && (key.name === 'c' || key.name === 'd'))) process.emit('SIGINT')
      else if ((key.name === 'return' || key.name === 'enter') && picker.current) {
        release()
        resolve(picker.current)
      } else {
        picker.press(text, key)
        output.redraw()
      }
    }
    function release(): void {
      stdin.off('keypress', onKey).setRawMode(false).pause()
      hide()
    }

    emitKeypressEvents(stdin)
    stdin.setRawMode(true).on('keypress', onKey).resume()
    const hide = output.ask(size => picker.view(size))
    defer(release)
  })
}

/** A list with a cursor, narrowed by what is typed. The cursor starts on `main`. */
export class Picker<File extends ListedFile> {
  readonly #files: readonly File[]
  #matches: readonly File[]
  #filter = ''
  #cursor: number

  constructor(files: readonly File[], main?: File) {
    this.#files = this.#matches = files
    this.#cursor = main ? this.#files.indexOf(main) : 0
  }

  get current(): File | undefined {
    return this.#matches[this.#cursor]
  }

  press(text: string | undefined, key: Key): void {
    const move = MOVES[key.name ?? '']
    if (move) this.#cursor = Math.max(0, Math.min(this.#matches.length - 1, this.#cursor + move))
    else if (key.name === 'backspace') this.#narrow(this.#filter.replace(/.$/u, ''))
    else if (text && printable(text) === text) this.#narrow(this.#filter + text)
  }

  view({ columns, rows }: Size): string[] {
    const height = Math.max(1, Math.min(MAX_ROWS, rows - 2))
    const top = Math.max(0, Math.min(this.#cursor - Math.floor(height / 2), this.#matches.length - height))
    const shown = this.#matches.slice(top, top + height)
    const widest = Math.max(0, ...shown.map(file => widthOf(labelOf(file))))
    const keys = [count(this.#matches.length, 'file'), '↑↓ move', 'Enter plays', 'type to search', 'Esc quits']
    return [
      colours.bold(shorten(`Which file? ${this.#filter}`, columns)),
      ...shown.map(file => this.#row(file, widest, columns)),
      colours.dim(joinFitting(keys, ' · ', columns))
    ]
  }

  #row(file: File, widest: number, columns: number): string {
    const size = columns >= 40 ? formatBytes(file.length).padStart(SIZE_COLUMNS + 1) : ''
    const room = Math.min(widest, columns - 2 - size.length)
    const label = padEnd(shorten(labelOf(file), room), room)
    return file === this.current ? colours.cyan(`> ${label}${size}`) : `  ${label}${colours.dim(size)}`
  }

  #narrow(filter: string): void {
    const words = filter.toLowerCase().split(' ')
    this.#filter = filter
    this.#matches = this.#files.filter(file => words.every(word => labelOf(file).toLowerCase().includes(word)))
    this.#cursor = 0
  }
}

/** Without the torrent's own folder, which all of its files share. */
function labelOf({ path }: ListedFile): string {
  return printable(path.slice(path.indexOf('/') + 1))
}
