// The alternative limits and their schedule, as session-get and session-set have them.
import * as z from 'zod'
import { formatSchedule, parseSchedule, type Schedule } from '../../common/schedule.js'
import type { ClientSettings, LimitChanges, SettingName } from '../../engine/index.js'
import { SETTINGS } from '../../settings/table.js'
import { amount, flag, KB } from './method.js'

/** Transmission cannot say that there is none. */
const NO_LIMIT = 999_999
const MINUTES_A_DAY = 24 * 60

const minute = z
  .int()
  .min(0)
  .max(MINUTES_A_DAY)
  .transform(minutes => minutes % MINUTES_A_DAY)
const altSpeed = z.object({
  'alt-speed-enabled': flag,
  'alt-speed-down': amount,
  'alt-speed-up': amount,
  'alt-speed-time-enabled': flag,
  'alt-speed-time-begin': minute,
  'alt-speed-time-end': minute,
  'alt-speed-time-day': z.int().min(0).max(0b111_1111)
})

type AltSpeed = z.infer<typeof altSpeed>

export const altSpeedArguments = altSpeed.partial().shape

export function altSpeedOf(settings: ClientSettings): AltSpeed {
  const inKilobytes = (rate: number): number => (rate === Infinity ? NO_LIMIT : Math.round(rate / KB))
  const { value, amount: kept } = settings.get('altSchedule')
  const { days = 0, begin = 0, end = 0 } = parseSchedule(value || kept || SETTINGS.altSchedule.usual) ?? {}
  return {
    'alt-speed-enabled': settings.get('altSpeed').value,
    'alt-speed-down': inKilobytes(settings.get('altDownloadLimit').value),
    'alt-speed-up': inKilobytes(settings.get('altUploadLimit').value),
    'alt-speed-time-enabled': value !== '',
    'alt-speed-time-begin': begin,
    'alt-speed-time-end': end,
    'alt-speed-time-day': days
  }
}

/** What is only sent back stays as it is. */
export function altSpeedChanges(settings: ClientSettings, wanted: Partial<AltSpeed>): LimitChanges<SettingName> {
  const before = altSpeedOf(settings)
  const after = { ...before, ...wanted }
  const isNew = (key: keyof AltSpeed): boolean => after[key] !== before[key]
  const rateOf = (key: 'alt-speed-down' | 'alt-speed-up'): number | undefined =>
    isNew(key) ? after[key] * KB : undefined
  const [was, schedule] = [before, after].map(each => formatSchedule(scheduleOf(each)))
  const isScheduled = after['alt-speed-time-enabled']
  const isRescheduled = isNew('alt-speed-time-enabled') || schedule !== was
  // When the schedule ends, Transmission leaves the limits as they are.
  const isChosen = isNew('alt-speed-enabled') || (isNew('alt-speed-time-enabled') && !isScheduled)
  return {
    altSpeed: isChosen ? after['alt-speed-enabled'] : undefined,
    altDownloadLimit: rateOf('alt-speed-down'),
    altUploadLimit: rateOf('alt-speed-up'),
    altSchedule: isRescheduled ? { mode: isScheduled ? 'on' : 'off', amount: schedule ?? '' } : undefined
  }
}

function scheduleOf(fields: AltSpeed): Schedule {
  return {
    days: fields['alt-speed-time-day'],
    begin: fields['alt-speed-time-begin'],
    end: fields['alt-speed-time-end']
  }
}
