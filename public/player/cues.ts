export interface Cue {
  start: number
  end: number
  /** WebVTT's own markup, which the browser draws without ever making HTML of it. */
  text: string
  isOnTop: boolean
}

const CUE = /^([\d:.]+)[ \t]+-->[ \t]+([\d:.]+)(.*)((?:\n.+)+)/gm

/** The cues of a WebVTT text. A track element could read them too, but cannot be added to, aborted or asked why it failed. */
export function parseCues(webVtt: string): Cue[] {
  const matches = webVtt.replace(/\r\n?/g, '\n').matchAll(CUE)
  const cues = Array.from(matches, ([, start = '', end = '', settings = '', text = '']) => ({
    start: secondsOf(start),
    end: secondsOf(end),
    text: text.trim(),
    isOnTop: /\bline:0/.test(settings)
  }))
  return cues.filter(({ start, end }) => end > start && Number.isFinite(end))
}

function secondsOf(timestamp: string): number {
  return timestamp.split(':').reduce((sum, part) => sum * 60 + Number(part), 0)
}
