// Formats with one cue to a line, and `|` between the lines of its text.

import { type Cue, OPEN_CUE_SECONDS, srtCueText } from './webvtt.js'

/** `{first frame}{last frame}text` */
const MICRODVD = /^\s*\{\s*(-?\d{1,9})\s*\}\s*\{\s*(?:(-?\d{1,9})\s*)?\}(.*)/s
/** `[start][end]text`, in tenths of a second. */
const MPL2 = /^\s*\[(-?\d{1,7})\]\[(-?\d{1,7})?\](.*)/s
/** `0:01:02:text`, with no end. */
const TMPLAYER = /^\s*(\d\d?):(\d\d):(\d\d)(?:,\d)?[:=](.*)/s
/** A small letter styles one line, and a capital the rest of the cue. */
const CONTROL_CODE = /\{([a-z]):([^{}]*)\}/gi
/** For a file that states none. ffmpeg assumes the same. */
const USUAL_FRAME_RATE = 24000 / 1001

interface Line {
  start: number
  end?: number | undefined
  raw: string
}

/** The cues of the file, if `line` shows it to be MicroDVD or MPL2. */
export function countedCues(line: string, lines: readonly string[]): Generator<Cue> | undefined {
  if (MICRODVD.test(line)) return cuesOf(countedLines(lines, MICRODVD, USUAL_FRAME_RATE))
  return MPL2.test(line) ? cuesOf(countedLines(lines, MPL2, 10)) : undefined
}

/** A note may have a line that looks like TMPlayer's, so most must. */
export function tmPlayerCues(lines: readonly string[]): Iterable<Cue> {
  const first = lines.slice(0, 100).filter(line => line.trim() !== '')
  return first.filter(line => TMPLAYER.test(line)).length * 2 > first.length ? cuesOf(tmPlayerLines(lines)) : []
}

function* countedLines(lines: readonly string[], pattern: RegExp, perSecond: number): Generator<Line> {
  let isFirst = pattern === MICRODVD
  for (const line of lines) {
    const [, first, last, raw = ''] = pattern.exec(line) ?? []
    if (first === undefined) continue
    const stated = isFirst && Number(first) <= 1 ? statedFrameRate(raw) : undefined
    isFirst = false
    if (stated) perSecond = stated
    else yield { start: Number(first) / perSecond, end: last ? Number(last) / perSecond : undefined, raw }
  }
}

function* tmPlayerLines(lines: readonly string[]): Generator<Line> {
  for (const line of lines) {
    const [, hours, minutes, seconds, raw] = TMPLAYER.exec(line) ?? []
    if (raw !== undefined) yield { start: Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds), raw }
  }
}

function* cuesOf(lines: Iterable<Line>): Generator<Cue> {
  let open: Cue | undefined
  for (const { start, end, raw } of lines) {
    if (open) yield start > open.start ? { ...open, end: Math.min(open.end, start) } : open
    const cue = { start, end: end ?? start + OPEN_CUE_SECONDS, text: cueText(raw), isOnTop: raw.includes('{P:0}') }
    open = end === undefined ? cue : undefined
    if (!open) yield cue
  }
  if (open) yield open
}

/** By custom the first cue, `{1}{1}25.000`, holds the frame rate. */
function statedFrameRate(raw: string): number | undefined {
  const rate = Number(raw.replace(',', '.').replace(/fps/i, ''))
  return rate > 3 && rate <= 240 ? rate : undefined
}

function cueText(raw: string): string {
  let cueStyles = ''
  const lines = raw.split('|').map(line => {
    let styles = ''
    const text = line
      .replace(CONTROL_CODE, (_, code: string, value: string) => {
        if (code === 'Y') cueStyles += value.toLowerCase()
        if (code === 'y') styles += value.toLowerCase()
        return ''
      })
      .trim()
    const isItalic = text.startsWith('/')
    const tags = ['i', 'b', 'u'].filter(tag => (cueStyles + styles).includes(tag) || (tag === 'i' && isItalic))
    return tags.reduce((inner, tag) => `<${tag}>${inner}</${tag}>`, isItalic ? text.slice(1) : text)
  })
  return srtCueText(lines.join('\n'))
}
