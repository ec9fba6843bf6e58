export { formatBytes, formatDuration, formatRate } from '../../src/common/units.js'

/** Like 4:05 or 1:04:05. */
export function formatClock(seconds: number): string {
  const whole = Math.floor(seconds)
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60]
  const twoDigits = (number: number): string => String(number).padStart(2, '0')
  return `${hours > 0 ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(whole % 60)}`
}

/** Rounded down, so that 100% means all of it. */
export function formatPercent(share: number): string {
  return `${Math.floor(share * 100)}%`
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

export function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value))
}

/** A share as a CSS length. */
export function cssPercent(share: number): string {
  return `${(share * 100).toFixed(3)}%`
}
