import { formatTime } from '../../src/common/clock-time.js'

export { clamp, formatBytes, formatDuration, formatRate } from '../../src/common/units.js'

/** Like 4:05 or 1:04:05. */
export function formatClock(seconds: number): string {
  return formatTime(seconds).replace(/^0:0?/, '')
}

/** Rounded down, so that 100% means all of it. */
export function formatPercent(share: number): string {
  return `${Math.floor(share * 100)}%`
}

/** Rounded down, so that 1.00 means that as much has been given as taken. */
export function formatRatio(ratio: number): string {
  return (Math.floor(ratio * 100 + 1e-9) / 100).toFixed(2)
}

export function formatOrdinal(number: number): string {
  const isTeen = Math.floor(number / 10) % 10 === 1
  return formatNumber(number) + (isTeen ? 'th' : (['th', 'st', 'nd', 'rd'][number % 10] ?? 'th'))
}

export function formatNumber(number: number): string {
  return number.toLocaleString('en-GB')
}

export function formatCount(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`
}

/** Short facts on one line. */
export function joinFacts(...facts: (string | false | undefined)[]): string {
  return facts.filter(Boolean).join(' · ')
}

/** A share as a CSS length. */
export function cssPercent(share: number): string {
  return `${(share * 100).toFixed(3)}%`
}
