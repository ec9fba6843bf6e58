export interface Cue {
  /** Seconds. */
  start: number
  end: number
  /** From `srtCueText`, `assCueText` or `styledCueText`. */
  text: string
  isOnTop?: boolean
}

/** Plain text, and the letters of the styles that it is in, such as "ib". */
export interface Run {
  text: string
  styles: string
}

/** A cue without an end shows until the next, or for this long. */
export const OPEN_CUE_SECONDS = 5
/** Three digits of hours. */
const MAX_SECONDS = 1000 * 3600

/** In order of time, without the empty cues and the repeats that ASS layers make. */
export function formatWebVtt(cues: readonly Cue[]): string {
  const blocks = cues
    .filter(cue => cue.text !== '' && cue.end > Math.max(0, cue.start) && cue.end < MAX_SECONDS)
    .sort((a, b) => a.start - b.start)
    .map(cue => `${timestamp(cue.start)} --> ${timestamp(cue.end)}${cue.isOnTop ? ' line:0' : ''}\n${cue.text}\n`)
  return ['WEBVTT\n', ...new Set(blocks)].join('\n')
}

export function timestamp(seconds: number): string {
  const milliseconds = Math.max(0, Math.round(seconds * 1000))
  const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, '0')
  return hours + new Date(milliseconds).toISOString().slice(13, 23)
}

const STYLES = ['i', 'b', 'u']
const ESCAPES = new Map([
  ['&', '&amp;'],
  ['<', '&lt;'],
  ['>', '&gt;']
])

/** Some muxers end a cue with a NUL, as a C string. */
const CONTROLS = /(?![\t\r\n])[\p{Cc}\ufeff]/gu

/** SRT has no escapes, so only the tags that players know are tags: "<sighs>" is something to read. */
const SRT_MARKUP = /(<\/?(?:[ibus]|br ?\/?|font(?:\s[^<>]*)?)>|\{\\[^{}]*\}|&(?:amp|lt|gt|quot|nbsp);)/i
const ASS_BLOCK = /(\{[^{}]*\})/
const ASS_SWITCH = /\\(?:([ibup])(\d*)(?![a-z])|r)/g

/** WebVTT cue text, in which nothing is markup but italics, bold and underlining. `assCueText` gives the same. */
export function srtCueText(raw: string): string {
  const text = new StyledText()
  raw.split(SRT_MARKUP).forEach((part, place) => {
    const [, closes, tag] = /^<(\/?)(\w+)/.exec(part.toLowerCase()) ?? []
    if (place % 2 === 0) text.write(escape(part))
    else if (part.startsWith('&')) text.write(part.toLowerCase())
    else if (tag === undefined) applyOverrides(part, text)
    else if (tag === 'br') text.write('\n')
    else text.set(tag, !closes)
  })
  return text.toString()
}

/** The Text field of an ASS or SSA event. */
export function assCueText(raw: string): string {
  const text = new StyledText()
  raw.split(ASS_BLOCK).forEach((part, place) => {
    if (place % 2 === 1) applyOverrides(part, text)
    else text.write(escape(part).replaceAll('\\N', '\n').replaceAll('\\n', ' ').replaceAll('\\h', '\u00a0'))
  })
  return text.toString()
}

/** For formats whose markup has been parsed already. */
export function styledCueText(runs: readonly Run[]): string {
  const text = new StyledText()
  for (const run of runs) {
    for (const style of STYLES) text.set(style, run.styles.includes(style))
    text.write(escape(run.text))
  }
  return text.toString()
}

/** Whether an override puts the cue at the top, as for a sign or a second speaker. */
export function isOnTop(raw: string): boolean {
  return /\\(an[789]|a[567](?!\d))/.test(raw)
}

function applyOverrides(block: string, text: StyledText): void {
  for (const [, name, value] of block.matchAll(ASS_SWITCH)) {
    if (name === undefined) for (const style of STYLES) text.set(style, false)
    else if (name === 'p') text.isDrawing = Number(value) > 0
    // Bold also takes a font's weight.
    else text.set(name, Number(value) === 1 || Number(value) >= 600)
  }
}

function escape(text: string): string {
  return text.replace(/[&<>]/g, mark => ESCAPES.get(mark) ?? '')
}

/** Wraps each run in the styles that are on, so that tags nest and close whatever the file did. */
class StyledText {
  /** The "text" of an ASS drawing is a list of coordinates. */
  isDrawing = false
  readonly #on = new Set<string>()
  readonly #runs: { styles: string; text: string }[] = []

  set(style: string, isOn: boolean): void {
    if (isOn) this.#on.add(style)
    else this.#on.delete(style)
  }

  write(raw: string): void {
    const text = raw.replace(CONTROLS, '')
    if (text === '' || this.isDrawing) return
    const styles = text.trim() === '' ? '' : STYLES.filter(style => this.#on.has(style)).join('')
    const last = this.#runs.at(-1)
    if (last?.styles === styles) last.text += text
    else this.#runs.push({ styles, text })
  }

  /** Without empty lines, which would end the cue. */
  toString(): string {
    const runs = this.#runs.map(({ styles, text }) =>
      Array.from(styles).reduceRight((inner, style) => `<${style}>${inner}</${style}>`, text)
    )
    const lines = runs.join('').split(/[\r\n]/)
    return lines
      .map(line => line.trim())
      .filter(line => line !== '')
      .join('\n')
  }
}
