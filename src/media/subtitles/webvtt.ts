export { assCueText, srtCueText } from './cue-text.js'

export interface Cue {
  /** Seconds. */
  start: number
  end: number
  /** From `srtCueText` or `assCueText`. */
  text: string
  isOnTop?: boolean
}

/** In order of time, without the empty cues and the repeats that ASS layers make. */
export function formatWebVtt(cues: readonly Cue[]): string {
  const blocks = cues
    .filter(cue => cue.text !== '' && cue.end > cue.start)
    .sort((a, b) => a.start - b.start)
    .map(cue => `${timestamp(cue.start)} --> ${timestamp(cue.end)}${cue.isOnTop ? ' line:0' : ''}\n${cue.text}\n`)
  return ['WEBVTT\n', ...new Set(blocks)].join('\n')
}

function timestamp(seconds: number): string {
  const milliseconds = Math.max(0, Math.round(seconds * 1000))
  const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, '0')
  return hours + new Date(milliseconds).toISOString().slice(13, 23)
}
