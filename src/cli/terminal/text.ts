import stringWidth from 'string-width'

const graphemes = new Intl.Segmenter()

/** Columns on a terminal: colours take none, and wide characters two. */
export const widthOf = stringWidth

/** Shortens plain text in the middle, since the end of a file's name says which episode it is. */
export function shorten(text: string, columns: number): string {
  if (widthOf(text) <= columns) return text
  if (columns < 1) return ''
  const characters = charactersOf(text)
  const tail = take(characters.toReversed(), Math.floor((columns - 1) / 2))
    .reverse()
    .join('')
  return `${take(characters, columns - 1 - widthOf(tail)).join('')}…${tail}`
}

/** Breaks plain text into lines, at spaces where it can. */
export function wrap(text: string, columns: number): string[] {
  const lines: string[] = []
  let rest = charactersOf(text)
  while (rest.length > 0) {
    const fitting = Math.max(1, take(rest, columns).length)
    const space = fitting < rest.length ? rest.lastIndexOf(' ', fitting) : -1
    lines.push(rest.slice(0, space > 0 ? space : fitting).join(''))
    rest = rest.slice(space > 0 ? space + 1 : fitting)
  }
  return lines
}

/** Joins as many of the leading parts as fit. They may be coloured. */
export function joinFitting(parts: readonly string[], separator: string, columns: number): string {
  for (let count = parts.length; count > 0; count--) {
    const line = parts.slice(0, count).join(separator)
    if (widthOf(line) <= columns) return line
  }
  return ''
}

/** Joins the parts on as many lines as they need. A part that is too wide even for a line of its own is left out. */
export function flow(parts: readonly string[], separator: string, columns: number): string[] {
  const lines: string[] = []
  for (const part of parts.filter(candidate => widthOf(candidate) <= columns)) {
    const last = lines.at(-1)
    if (last !== undefined && widthOf(last + separator + part) <= columns) lines.splice(-1, 1, last + separator + part)
    else lines.push(part)
  }
  return lines
}

export function padEnd(text: string, columns: number): string {
  return text + ' '.repeat(Math.max(0, columns - widthOf(text)))
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`
}

/** `2024-03-09 21:05`, in this machine's time zone. */
export function localTime(milliseconds: number): string {
  const shifted = milliseconds - new Date(milliseconds).getTimezoneOffset() * 60_000
  return new Date(shifted).toISOString().slice(0, 16).replace('T', ' ')
}

/** Rounded down, so that 100% means done. */
export function percent(share: number): string {
  return `${Math.floor(share * 100)}%`
}

function charactersOf(text: string): string[] {
  return Array.from(graphemes.segment(text), ({ segment }) => segment)
}

function take(characters: readonly string[], columns: number): string[] {
  let used = 0
  const end = characters.findIndex(character => (used += widthOf(character)) > columns)
  return characters.slice(0, end < 0 ? undefined : end)
}
