// A time of day on some days of the week, by this machine's clock. As text: `mon-fri 09:00-17:00`, `sat,sun 23:00-07:00`.
import { type Kind, textThat } from './kinds.js'

export const DAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat']
const EVERY_DAY = 0b111_1111
const NO_DAY = 'never'
const MINUTES_A_DAY = 24 * 60

export interface Schedule {
  /** A bit for each day on which it begins, from Sunday's 1 up. */
  days: number
  /** Minutes after midnight. An end that is not after the beginning is on the next day. */
  begin: number
  end: number
}

/** The empty text is no schedule. */
export const schedule: Kind<string> = textThat(
  'days and times, such as "mon-fri 09:00-17:00" or "23:00-07:00"',
  text => text === '' || parseSchedule(text) !== undefined
)

export function parseSchedule(text: string): Schedule | undefined {
  const [, names, from = '', to = ''] =
    /^(?:([a-z][a-z, -]*) )?([\d:]+) ?- ?([\d:]+)$/.exec(text.trim().toLowerCase()) ?? []
  const [days, begin, end] = [daysIn(names), minutesIn(from), minutesIn(to)]
  return days === undefined || begin === undefined || end === undefined ? undefined : { days, begin, end }
}

export function formatSchedule({ days, begin, end }: Schedule): string {
  const names = DAYS.filter((_, day) => days & (1 << day)).join(',') || NO_DAY
  return `${days === EVERY_DAY ? '' : `${names} `}${formatTime(begin)}-${formatTime(end)}`
}

export function isWithin({ days, begin, end }: Schedule, date: Date): boolean {
  const minute = 60 * date.getHours() + date.getMinutes()
  const began = (daysAgo: number): boolean => (days & (1 << ((date.getDay() + 7 - daysAgo) % 7))) > 0
  if (begin < end) return began(0) && minute >= begin && minute < end
  return (began(0) && minute >= begin) || (began(1) && minute < end)
}

/** `24:00` is midnight too. */
export function minutesIn(time: string): number | undefined {
  const [, hours, minutes] = /^(\d\d?):([0-5]\d)$/.exec(time) ?? []
  const total = 60 * Number(hours) + Number(minutes)
  return total <= MINUTES_A_DAY ? total % MINUTES_A_DAY : undefined
}

export function formatTime(minutes: number): string {
  return [Math.floor(minutes / 60), minutes % 60].map(part => String(part).padStart(2, '0')).join(':')
}

function daysIn(names: string | undefined): number | undefined {
  if (names === undefined) return EVERY_DAY
  if (names === NO_DAY) return 0
  let days = 0
  for (const range of names.split(',')) {
    const [first = -1, last = first, ...more] = range.split('-').map(name => DAYS.indexOf(name.trim()))
    if (first < 0 || last < 0 || more.length > 0) return undefined
    for (let day = first; day <= (last < first ? last + 7 : last); day++) days |= 1 << (day % 7)
  }
  return days
}
