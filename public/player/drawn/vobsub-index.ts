// An .idx gives the screen's size and palette, and for each language the time and place in the .sub of each picture.

export interface VobSubStream {
  /** Two letters, if it says. */
  language?: string
  /** The times are in seconds. */
  cues: { time: number; offset: number }[]
}

export interface VobSubIndex {
  header: string
  /** Those that have cues, the default first. */
  streams: VobSubStream[]
}

const TIME = String.raw`([+-]?)(\d+):(\d+):(\d+)[:.,](\d+)`
const CUE = new RegExp(String.raw`^timestamp:\s*${TIME},\s*filepos:\s*([\da-f]+)`, 'i')
const DELAY = new RegExp(String.raw`^delay:\s*${TIME}`, 'i')

export function parseVobSubIndex(text: string): VobSubIndex {
  const lines = text.split(/[\r\n]+/).map(line => line.trim())
  const preferred = /^langidx:\s*(\d+)/m.exec(text)?.[1]
  const streams: VobSubStream[] = []
  let stream: VobSubStream | undefined
  let delay = 0
  for (const line of lines) {
    const [id, cue, shift] = [/^id:\s*([a-z]*)[^,]*,\s*index:\s*(\d+)/i.exec(line), CUE.exec(line), DELAY.exec(line)]
    if (id) {
      stream = { language: id[1]?.toLowerCase() || undefined, cues: [] }
      streams.splice(id[2] === preferred ? 0 : streams.length, 0, stream)
      delay = 0
    }
    if (shift) delay += secondsOf(shift)
    if (cue) stream?.cues.push({ time: secondsOf(cue) + delay, offset: parseInt(cue[6] ?? '', 16) })
  }
  return {
    header: lines.filter(line => /^(size|palette):/.test(line)).join('\n'),
    streams: streams.filter(({ cues }) => cues.length > 0)
  }
}

function secondsOf([, sign, hours, minutes, seconds, milliseconds]: RegExpExecArray): number {
  const time = 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds) + Number(milliseconds) / 1000
  return sign === '-' ? -time : time
}
