import type { LimitName } from '../../src/common/limits.js'
import { GiB, KiB, MiB } from '../../src/common/units.js'

// How each limit is put to people.

export interface Unit {
  name: string
  size: number
}

interface Wording {
  label: string
  /** Smallest first. */
  units: readonly [Unit, ...Unit[]]
  isCount?: boolean
  /** It is the least and not the most, so 0 is none. */
  isFloor?: boolean
  /** What 0 does, where other clients read it as "no limit". */
  atZero?: string
}

const PLAIN = [{ name: '', size: 1 }] as const
const RATES = [
  { name: 'KiB/s', size: KiB },
  { name: 'MiB/s', size: MiB }
] as const
const SIZES = [
  { name: 'MiB', size: MiB },
  { name: 'GiB', size: GiB }
] as const
const TIMES = [
  { name: 'minutes', size: 60 },
  { name: 'hours', size: 3600 },
  { name: 'days', size: 86_400 }
] as const
const NO_SEEDING = '0 stops a torrent as soon as it is complete.'

export const WORDING: Record<LimitName, Wording> = {
  downloadLimit: { label: 'Download speed', units: RATES, atZero: '0 stops all downloading, films included.' },
  uploadLimit: { label: 'Upload speed', units: RATES, atZero: '0 stops all uploading.' },
  activeDownloads: { label: 'Downloads at once', units: PLAIN, isCount: true },
  minFreeSpace: { label: 'Free space', units: SIZES, isFloor: true },
  seedRatio: { label: 'Ratio', units: PLAIN, atZero: NO_SEEDING },
  seedTime: { label: 'Seeding time', units: TIMES, atZero: NO_SEEDING },
  seedIdleTime: { label: 'Time with no upload', units: TIMES, atZero: NO_SEEDING }
}

/** In the largest unit that makes it a round number, or else the smallest. */
export function inUnits(name: LimitName, amount: number): { text: string; unit: Unit } {
  const { units } = WORDING[name]
  const unit = units.findLast(({ size }) => amount >= size && Number.isInteger((2 * amount) / size)) ?? units[0]
  // A remote counts in thousands, so its 500 kB/s is 488.28125 KiB/s.
  const count = amount / unit.size
  return { text: String(Number(count.toFixed(count < 10 ? 3 : 1))), unit }
}

export function describeLimit(name: LimitName, limit: number | null): string {
  if (limit === null) return 'no limit'
  const { text, unit } = inUnits(name, limit)
  return `${text} ${text === '1' && WORDING[name].units === TIMES ? unit.name.slice(0, -1) : unit.name}`.trim()
}
