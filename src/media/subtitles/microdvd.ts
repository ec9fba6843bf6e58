// MicroDVD has one cue to a line: `{first frame}{last frame}text`, with `|` between the lines of the text.

import { type Cue, srtCueText } from './webvtt.js'

const CUE = /^\s*\{\s*(\d{1,9})\s*\}\s*\{\s*(?:(\d{1,9})\s*)?\}(.*)/s
/** A small letter styles one line, and a capital the rest of the cue. */
const CONTROL_CODE = /\{([a-z]):([^{}]*)\}/gi
/** For a file that states none. ffmpeg assumes the same. */
const USUAL_FRAME_RATE = 24000 / 1001
/** A cue without a last frame shows until the next, or for this long. */
const OPEN_CUE_SECONDS = 5

export function isMicroDvdLine(line: string): boolean {
  return CUE.test(line)
}

export function* microDvdCues(lines: readonly string[]): Generator<Cue> {
  let frameRate = USUAL_FRAME_RATE
  let isFirst = true
  let open: Cue | undefined
  for (const line of lines) {
    const [, first, last, raw = ''] = CUE.exec(line) ?? []
    if (first === undefined) continue
    const stated = isFirst && Number(first) <= 1 ? statedFrameRate(raw) : undefined
    isFirst = false
    if (stated) {
      frameRate = stated
      continue
    }
    const start = Number(first) / frameRate
    if (open) yield start > open.start ? { ...open, end: Math.min(open.end, start) } : open
    const end = last ? Number(last) / frameRate : start + OPEN_CUE_SECONDS
    const cue = { start, end, text: cueText(raw), isOnTop: raw.includes('{P:0}') }
    open = last ? undefined : cue
    if (last) yield cue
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
