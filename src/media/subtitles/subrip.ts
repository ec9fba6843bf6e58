import { toWebVtt } from './convert.js'

const TIME = String.raw`(\d+:)?(\d\d:\d\d)\.(\d{3})`
const TIMING = new RegExp(String.raw`^${TIME}\s+-->\s+${TIME}`)
const OTHER_TAGS = /<(?!\/?[ibu]>)[^<>]*>/g
const REFERENCES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', nbsp: '\u00a0', lrm: '', rlm: '' }

/** Well-formed SRT, which is all that most televisions read, from any format that `toWebVtt` takes. */
export async function toSubRip(text: string, signal?: AbortSignal): Promise<string> {
  const cues: string[] = []
  for (const block of (await toWebVtt(text, signal)).split(/\n{2,}/)) {
    const lines = block.trim().split('\n')
    const at = lines.findIndex(line => TIMING.test(line))
    const timing = TIMING.exec(lines[at] ?? '')
    if (!timing) continue
    const times = `${timestamp(timing.slice(1, 4))} --> ${timestamp(timing.slice(4))}`
    cues.push([cues.length + 1, times, ...lines.slice(at + 1).map(plain), '', ''].join('\r\n'))
  }
  return cues.join('')
}

function timestamp([hours = '00:', minutesAndSeconds = '', milliseconds = '']: (string | undefined)[]): string {
  return `${hours}${minutesAndSeconds},${milliseconds}`
}

/** SRT has no escapes, and no tags but those of style. */
function plain(line: string): string {
  return line
    .replace(OTHER_TAGS, '')
    .replace(/&(amp|lt|gt|quot|nbsp|lrm|rlm);/g, (_, name: string) => REFERENCES[name] ?? '')
}
