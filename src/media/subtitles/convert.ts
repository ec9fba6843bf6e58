import { TimeSlicer } from '../../common/time-slicer.js'
import { assCueText, type Cue, formatWebVtt, isOnTop, srtCueText, timestamp } from './webvtt.js'
import { countedCues, tmPlayerCues } from './line-formats.js'

/** Hours may be missing, and the fraction may follow any of three marks or be missing too. Before zero, any part may have the sign. */
const TIME = String.raw`(?:-?\d{1,3}:)?-?\d{1,2}:-?\d{1,2}(?:[,.:]-?\d{1,6})?`
const SRT_TIMING = new RegExp(String.raw`^(${TIME})\s*-{1,3}>\s*(${TIME})`)
const SUBVIEWER_TIMING = /^(\d{1,2}:\d\d:\d\d\.\d{1,3}),\s*(\d{1,2}:\d\d:\d\d\.\d{1,3})$/
const LOOSE_TIMING = new RegExp(String.raw`^(${TIME})[ \t]*-->[ \t]*(${TIME})`, 'gm')
const WEBVTT_TIME = /^(?:\d+:)?[0-5]\d:[0-5]\d\.\d{3}$/
/** A browser would turn `&#27;` into the control character. */
const CHARACTER_REFERENCE = /&#(x[\da-f]+|\d+);?/gi
const ASS_FIELDS = 'layer start end style name marginl marginr marginv effect text'.split(' ')

/** `text` is from `decodeSubtitles`. Its content tells the format, because files are often given the wrong extension. */
export async function toWebVtt(text: string, signal?: AbortSignal): Promise<string> {
  if (/^WEBVTT(\s|$)/.test(text))
    return text.replace(CHARACTER_REFERENCE, unlessControl).replace(LOOSE_TIMING, strictTiming)
  const slicer = new TimeSlicer(signal)
  const cues: Cue[] = []
  for (const cue of await cuesOf(text)) {
    if (cue) cues.push(cue)
    if (slicer.isOver) await slicer.next()
  }
  return formatWebVtt(cues)
}

export async function hasCues(text: string): Promise<boolean> {
  for (const cue of await cuesOf(text)) if (cue) return true
  return false
}

/** A format that has no cue to give yet gives undefined, so that the work can pause. */
async function cuesOf(text: string): Promise<Iterable<Cue | undefined>> {
  if (/^\s*</.test(text)) {
    if (/<sync\s/i.test(text)) return (await import('./sami.js')).samiCues(text)
    if (/<(?:\w{1,20}:)?tt[\s>]/.test(text)) return (await import('./ttml.js')).ttmlCues(text)
  }
  const lines = text.split('\n')
  if (lines.some(line => /^\s*\[events\]/i.test(line))) return assCues(lines)
  for (const line of lines) {
    if (SRT_TIMING.test(line.trim())) return srtCues(lines, SRT_TIMING)
    if (SUBVIEWER_TIMING.test(line.trim())) return subViewerCues(lines)
    const counted = countedCues(line, lines)
    if (counted) return counted
  }
  return tmPlayerCues(lines)
}

/** A browser drops a cue whose times are not written exactly so, or are before zero. */
function strictTiming(_: string, start: string, end: string): string {
  return [start, end].map(time => (WEBVTT_TIME.test(time) ? time : timestamp(secondsOf(time)))).join(' --> ')
}

/** The replacement is a character that shows nothing, so that the text on either side cannot join into markup. */
function unlessControl(reference: string, digits: string): string {
  const code = Number(`0${digits}`)
  return (code < 0x20 && code !== 0x09 && code !== 0x0a) || code === 0x7f ? '\u2060' : reference
}

/** SubViewer 2 is SRT with another timing line, no counter, and `[br]` between lines. */
function subViewerCues(lines: readonly string[]): Generator<Cue> {
  const marked = lines.map(line =>
    SUBVIEWER_TIMING.test(line.trim()) ? line : `${line.replace(/\[br\]/gi, '<br>')}<br>`
  )
  return srtCues(marked, SUBVIEWER_TIMING)
}

/** A cue runs from one timing line to the next. Real files have blank lines inside cues, and none between them. */
function* srtCues(lines: readonly string[], timingLine: RegExp): Generator<Cue> {
  let timing: RegExpExecArray | undefined
  let body: string[] = []
  const finish = ([, start = '', end = '']: RegExpExecArray): Cue => {
    const raw = body.join('\n')
    return { start: secondsOf(start), end: secondsOf(end), text: srtCueText(raw), isOnTop: isOnTop(raw) }
  }
  for (const line of lines) {
    const next = timingLine.exec(line.trim())
    if (!next) {
      body.push(line)
      continue
    }
    const endsInCounter = /^\d+$/.test(body.at(-1)?.trim() ?? '')
    if (endsInCounter) body.pop()
    if (timing) yield finish(timing)
    timing = next
    body = []
  }
  if (timing) yield finish(timing)
}

function* assCues(lines: readonly string[]): Generator<Cue> {
  let fields = ASS_FIELDS
  let isInEvents = false
  for (const line of lines) {
    const colon = line.indexOf(':')
    const key = (colon < 0 ? line : line.slice(0, colon)).trim().toLowerCase()
    if (key.startsWith('[')) isInEvents = key === '[events]'
    if (!isInEvents) continue
    const values = line.slice(colon + 1).split(',')
    if (key === 'format') fields = values.map(name => name.trim().toLowerCase())
    if (key !== 'dialogue') continue
    const time = (field: string): number => secondsOf(values[fields.indexOf(field)]?.trim() ?? '')
    // The text comes last, and may hold commas.
    const raw = values.slice(fields.length - 1).join(',')
    yield { start: time('start'), end: time('end'), text: assCueText(raw), isOnTop: isOnTop(raw) }
  }
}

/** NaN if it is no time, which drops the cue. */
function secondsOf(time: string): number {
  if (time.includes('-')) return -secondsOf(time.replaceAll('-', ''))
  const [, hours = '0', minutes, seconds, fraction = '0'] =
    /^(?:(\d{1,3}):)?(\d{1,2}):(\d{1,2})(?:[,.:](\d+))?$/.exec(time) ?? []
  return Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds) + Number(`0.${fraction}`)
}
