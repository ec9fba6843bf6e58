// The dates in the names of a daily show. "03-04-25" has three readings, and the other names settle which.

export interface DateMark {
  year: number
  month: number
  day: number
  /** Where it stands in the name. */
  start: number
  /** Its form leaves no doubt that it is a date. */
  isPlain: boolean
}

/** Where the year, the month and the day are among a date's three numbers. */
type Order = readonly [number, number, number]

export interface Written {
  numbers: number[]
  start: number
  isPlain: boolean
  /** Where its form fixes that. */
  order?: Order | undefined
}

const YEAR_FIRST: Order = [0, 1, 2]
const DAY_FIRST: Order = [2, 1, 0]
const MONTH_FIRST: Order = [2, 0, 1]
/** Most of the world puts the day first, so the month must bring the dates this many times closer together. */
const MONTH_FIRST_HANDICAP = 4

const MONTHS = [
  'jan|ene|gen|янв',
  'f[eé][bv]|фев',
  'm[aä]r|мар',
  'a[pbv]r|апр',
  'ma[yig]|ма[йя]',
  'jun|juin|giu|июн',
  'jul|juil|lug|июл',
  'aug|ago|ao[uû]|авг',
  'se[pt]|сен',
  'o[ckut]t|окт',
  'nov|ноя',
  'd[eéi][cz]|дек'
]
const YEAR = String.raw`((?:19|20)\d\d)`
const DAY = String.raw`(\d\d?)(?:st|nd|rd|th|er)?`
const MONTH = String.raw`((?:${MONTHS.join('|')})[a-zа-яé]{0,6})`
const GAP = '[ ._,-]{1,2}(?:(?:of|de)[ ._])?'

const FORMS = [
  { source: String.raw`${YEAR}[ ._-]([01]\d)[ ._-]([0-3]\d)`, isPlain: true, order: YEAR_FIRST },
  { source: String.raw`([0-3]\d)[ ._-]([0-3]\d)[ ._-]${YEAR}`, isPlain: true },
  { source: String.raw`(\d\d?)[._-](\d\d?)[._-]${YEAR}` },
  { source: String.raw`${YEAR}[._年-](\d\d?)[._月-](\d\d?)`, order: YEAR_FIRST },
  { source: `${DAY}${GAP}${MONTH}${GAP}${YEAR}`, order: DAY_FIRST },
  { source: `(?<![a-z])${MONTH}${GAP}${DAY}${GAP}${YEAR}`, order: MONTH_FIRST },
  { source: String.raw`(?<![a-z[(])${YEAR}([01]\d)([0-3]\d)(?![a-z])`, order: YEAR_FIRST },
  { source: String.raw`(?<![a-z])(\d\d)[ ._-](\d\d)[ ._-](\d\d)(?![a-z])` },
  { source: String.raw`(?<![a-z])(\d\d?)-(\d\d?)-(\d\d)(?![a-z])` },
  { source: String.raw`(?<![a-z[(])([0-3]\d)([0-3]\d)${YEAR}(?![a-z])` },
  // Not "02 Mars 10" or "2 Novices 01".
  { source: String.raw`${DAY}[ ._-]([a-z]{3})[ ._-](\d\d)(?![a-z])`, order: DAY_FIRST }
].map(({ source, isPlain = false, order }) => ({
  pattern: new RegExp(String.raw`(?<!\d)${source}(?!\d)`, 'i'),
  isPlain,
  order
}))
const MAY_HAVE_DATE = /(?:19|20)\d\d|\d[ ._-]\d\d?[ ._-]\d\d|\d[a-z]{0,2}[ ._-][a-zа-яé]{3,9}[ ._-]\d\d(?!\d)/i
const MONTH_STARTS = MONTHS.map(starts => new RegExp(`^(?:${starts})`, 'i'))

/** The date of each name. A form that could be something else counts only where several names, and most, have a date. */
export function datesOf(written: readonly (Written | undefined)[]): (DateMark | undefined)[] {
  const found = written.filter(date => date !== undefined)
  if (found.length === 0) return []
  // "02.03.01" is more likely a lesson's number than a day in 2001.
  const areCounted = found.some(({ numbers, order }) => !order && (numbers[2] ?? 0) <= 1)
  const areDated = !areCounted && found.length > 1 && found.length * 2 > written.length
  const order = likeliestOrder(found.filter(date => !date.order))
  return written.map(date => (date && (date.isPlain || areDated) ? dateOf(date, date.order ?? order) : undefined))
}

export function writtenDate(name: string): Written | undefined {
  if (!MAY_HAVE_DATE.test(name)) return undefined
  for (const { pattern, isPlain, order } of FORMS) {
    const match = pattern.exec(name)
    if (!match) continue
    const numbers = match.slice(1).map(part => Number(part) || MONTH_STARTS.findIndex(start => start.test(part)) + 1)
    const written = { numbers, start: match.index, isPlain, order }
    if (!order || dateOf(written, order)) return written
  }
  return undefined
}

/** The one that makes the most of them dates, and then the one that puts them closest together. */
function likeliestOrder(written: readonly Written[]): Order {
  const readings = [DAY_FIRST, MONTH_FIRST, YEAR_FIRST].map(order => {
    const days = written.flatMap(each => {
      const date = dateOf(each, order)
      return date ? [(date.year * 12 + date.month) * 31 + date.day] : []
    })
    const span = days.reduce((a, b) => Math.max(a, b), 0) - days.reduce((a, b) => Math.min(a, b), days[0] ?? 0)
    return { order, count: days.length, span: order === MONTH_FIRST ? span * MONTH_FIRST_HANDICAP : span }
  })
  return readings.sort((a, b) => b.count - a.count || a.span - b.span)[0]?.order ?? DAY_FIRST
}

function dateOf({ numbers, start, isPlain }: Written, order: Order): DateMark | undefined {
  const [year = 0, month = 0, day = 0] = order.map(place => numbers[place])
  if (month < 1 || month > 12 || day < 1 || day > 31) return undefined
  return { year: year > 99 ? year : year + (year < 50 ? 2000 : 1900), month, day, start, isPlain }
}
