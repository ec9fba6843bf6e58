// What has been typed into a setting's field, and the value that it stands for.
import type { FormField } from '../../src/common/setting-form.js'
import { formatSchedule, formatTime, minutesIn, parseSchedule } from '../../src/common/schedule.js'
import { GiB, KiB, MiB } from '../../src/common/units.js'
import type { SettingValue } from '../../src/http/api/types.js'

type Input = FormField['input']

/** A value, null for no limit, or `'default'`. */
export type Chosen = SettingValue | null

/** It keeps what is not in use, so that switching a field off and on loses nothing. */
export interface Draft {
  mode: string
  /** The amount, or the time at which a schedule begins. */
  text: string
  /** A place in `UNITS`. */
  unit: number
  days: number
  end: string
}

interface Unit {
  name: string
  size: number
}

const PLAIN: Unit = { name: '', size: 1 }
const WORKING_HOURS = { days: 0b011_1110, begin: 9 * 60, end: 17 * 60 }

/** Smallest first. */
export const UNITS: Partial<Record<Input, readonly Unit[]>> = {
  rate: [
    { name: 'KiB/s', size: KiB },
    { name: 'MiB/s', size: MiB }
  ],
  floor: [
    { name: 'MiB', size: MiB },
    { name: 'GiB', size: GiB }
  ],
  duration: [
    { name: 'minutes', size: 60 },
    { name: 'hours', size: 3600 },
    { name: 'days', size: 86_400 }
  ]
}

export function draftOf(input: Input, value: Chosen, followsDefault = value === 'default'): Draft {
  const isOn = input === 'floor' ? value !== 0 : value !== null && value !== false && value !== ''
  const mode = followsDefault ? 'default' : isOn ? 'on' : 'off'
  const { days, begin, end } = parseSchedule(String(value)) ?? WORKING_HOURS
  const draft = { mode, text: input === 'schedule' ? formatTime(begin) : '', unit: 0, days, end: formatTime(end) }
  return isOn && typeof value === 'number' ? { ...draft, ...inUnits(input, value) } : draft
}

/** It counts only while the field's form is valid. */
export function chosenBy(input: Input, { mode, text, unit, days, end }: Draft): Chosen {
  if (mode === 'default') return mode
  const isOn = mode === 'on'
  if (input === 'switch') return isOn
  if (input === 'schedule')
    return isOn ? formatSchedule({ days, begin: minutesIn(text) ?? 0, end: minutesIn(end) ?? 0 }) : ''
  const amount = Number(text) * unitOf(input, unit).size
  if (input === 'floor') return isOn ? Math.round(amount) : 0
  return isOn ? amount : null
}

export function describe(input: Input, value: Chosen): string {
  if (typeof value === 'boolean') return value ? 'on' : 'off'
  if (typeof value !== 'number') return value ?? 'no limit'
  const { text, unit } = inUnits(input, value)
  const { name } = unitOf(input, unit)
  return `${text} ${text === '1' && input === 'duration' ? name.slice(0, -1) : name}`.trim()
}

function unitOf(input: Input, place: number): Unit {
  return UNITS[input]?.[place] ?? PLAIN
}

/** In the largest unit that makes it a round number, or else the smallest. */
function inUnits(input: Input, amount: number): Pick<Draft, 'text' | 'unit'> {
  const fits = (UNITS[input] ?? []).map(({ size }) => amount >= size && Number.isInteger((2 * amount) / size))
  const unit = Math.max(0, fits.lastIndexOf(true))
  // A remote counts in thousands, so its 500 kB/s is 488.28125 KiB/s.
  const count = amount / unitOf(input, unit).size
  return { text: String(Number(count.toFixed(count < 10 ? 3 : 1))), unit }
}
