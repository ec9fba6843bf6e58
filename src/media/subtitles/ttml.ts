// TTML, once called DFXP. Each `<p>` is a cue, and takes its styles and the origin of its times from what encloses it.

import sax from 'sax'

import { KiB } from '../../common/units.js'
import { type Cue, OPEN_CUE_SECONDS, styledCueText, type Run } from './webvtt.js'

const CHUNK_LENGTH = 16 * KiB
/** The parser looks through all open elements for one that is closed out of turn. */
const MAX_DEPTH = 64
/** The attribute that switches each of WebVTT's styles, and the values that switch it on. */
const STYLES = [
  ['i', 'fontstyle', /italic|oblique/],
  ['b', 'fontweight', /bold/],
  ['u', 'textdecoration', /\bunderline/]
] as const

/** In lower case, without prefixes. */
type Attributes = Map<string, string>

interface Element {
  name: string
  /** Seconds. */
  start: number
  end: number
  isTimed: boolean
  styles: string
  keepsSpace: boolean
}

const ROOT: Element = { name: '', start: 0, end: Infinity, isTimed: false, styles: '', keepsSpace: false }

export function* ttmlCues(text: string): Generator<Cue | undefined> {
  const document = new Document()
  // Not strict, since real files have bare ampersands and HTML's entities.
  const parser = sax.parser(false, { lowercase: true })
  parser.onopentag = ({ name, attributes }) => document.open(localName(name), attributesOf(attributes))
  parser.onclosetag = () => document.close()
  parser.ontext = parser.oncdata = words => document.write(words)
  parser.onerror = () => parser.resume()
  for (let at = 0; at < text.length && document.depth <= MAX_DEPTH; at += CHUNK_LENGTH) {
    parser.write(text.slice(at, at + CHUNK_LENGTH))
    yield* document.cues.splice(0)
    yield undefined
  }
}

class Document {
  readonly cues: Cue[] = []
  readonly #open: Element[] = []
  readonly #namedStyles = new Map<string, Attributes>()
  #rates = { frames: 30, ticks: 1 }
  /** The paragraph that is open. Without times of its own, it has those of its spans. */
  #paragraph: { element: Element; runs: Run[]; start: number; end: number } | undefined

  get depth(): number {
    return this.#open.length
  }

  open(name: string, own: Attributes): void {
    if (name === 'tt') this.#rates = ratesOf(own)
    const named = (own.get('style') ?? '').split(/\s+/).flatMap(id => [...(this.#namedStyles.get(id) ?? [])])
    const attributes = new Map([...named, ...own])
    if (name === 'style') {
      const styles = [...attributes].filter(([key]) => STYLES.some(([, attribute]) => key === attribute))
      this.#namedStyles.set(own.get('id') ?? ' ', new Map(styles))
    }
    const element = this.#elementOf(name, attributes, this.#open.at(-1) ?? ROOT)
    this.#open.push(element)
    if (name === 'p') this.#paragraph = { element, runs: [], start: Infinity, end: 0 }
    if (name === 'br') this.#paragraph?.runs.push({ text: '\n', styles: '' })
  }

  write(words: string): void {
    const [paragraph, element] = [this.#paragraph, this.#open.at(-1)]
    if (!paragraph || !element || this.#open.some(({ name }) => name === 'metadata')) return
    paragraph.runs.push({ text: element.keepsSpace ? words : words.replace(/[ \t\n]+/g, ' '), styles: element.styles })
    if (!element.isTimed || words.trim() === '') return
    const { start, end } = paragraph.element.end < Infinity ? paragraph.element : element
    paragraph.start = Math.min(paragraph.start, start)
    paragraph.end = Math.max(paragraph.end, end < Infinity ? end : start + OPEN_CUE_SECONDS)
  }

  close(): void {
    const paragraph = this.#paragraph
    if (this.#open.pop() !== paragraph?.element || !paragraph) return
    this.cues.push({ start: paragraph.start, end: paragraph.end, text: styledCueText(paragraph.runs) })
    this.#paragraph = undefined
  }

  #elementOf(name: string, attributes: Attributes, parent: Element): Element {
    const [begin, end, duration] = ['begin', 'end', 'dur'].map(key => this.#secondsOf(attributes.get(key)))
    // Times count from the parent's start. Many files give the film's own, which then lie within the parent's.
    const isWithin = (begin ?? 0) >= parent.start && (end ?? Infinity) <= parent.end && parent.end < Infinity
    const origin = isWithin ? 0 : parent.start
    const start = begin === undefined ? parent.start : origin + begin
    const isOn = ([style, attribute, values]: (typeof STYLES)[number]): boolean => {
      const value = attributes.get(attribute)
      return value === undefined ? parent.styles.includes(style) : values.test(value)
    }
    return {
      name,
      start,
      end: Math.min(parent.end, origin + (end ?? Infinity), start + (duration ?? Infinity)),
      isTimed: parent.isTimed || (begin ?? end ?? duration) !== undefined,
      styles: STYLES.filter(isOn)
        .map(([style]) => style)
        .join(''),
      keepsSpace: attributes.has('space') ? attributes.get('space') === 'preserve' : parent.keepsSpace
    }
  }

  /** "01:02:03.5", "01:02:03:12" with frames, or a count such as "3.5s" or "3500t". */
  #secondsOf(time = ''): number | undefined {
    const { frames, ticks } = this.#rates
    const [, count, unit = 's'] = /^(-?\d+(?:\.\d+)?)(h|ms|m|s|f|t)?$/.exec(time) ?? []
    const units: Record<string, number> = { h: 3600, m: 60, s: 1, ms: 1 / 1000, f: 1 / frames, t: 1 / ticks }
    if (count !== undefined) return Number(count) * (units[unit] ?? 1)
    const [, sign, hours = 0, minutes, seconds, frame = 0] =
      /^(-)?(?:(\d+):)?(\d\d?):(\d\d?(?:[.,]\d+)?)(?::(\d+)(?:\.\d+)?)?$/.exec(time) ?? []
    if (seconds === undefined) return undefined
    const total =
      Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds.replace(',', '.')) + Number(frame) / frames
    return sign ? -total : total
  }
}

function ratesOf(attributes: Attributes): { frames: number; ticks: number } {
  const [times = 1, over = 1] = attributes.get('frameratemultiplier')?.split(/\s+/).map(Number) ?? []
  const stated = (Number(attributes.get('framerate')) * times) / over
  return { frames: stated || 30, ticks: Number(attributes.get('tickrate')) || stated || 1 }
}

function attributesOf(attributes: Record<string, string | { value: string }>): Attributes {
  const entries = Object.entries(attributes)
  return new Map(
    entries.map(([name, value]) => [localName(name), (typeof value === 'string' ? value : value.value).trim()])
  )
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1)
}
