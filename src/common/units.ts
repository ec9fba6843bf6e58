export const KiB = 1024
export const MiB = 1024 * KiB
export const GiB = 1024 * MiB

const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB']

export function formatBytes(bytes: number): string {
  const power = Math.min(SIZE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10))
  const value = bytes / KiB ** power
  const digits = power === 0 || value >= 100 || Number.isInteger(value) ? 0 : 1
  return `${value.toFixed(digits)} ${SIZE_UNITS[power] ?? ''}`
}

export function formatDuration(seconds: number): string {
  const whole = Math.round(seconds)
  if (whole < 90) return `${whole} s`
  const minutes = Math.round(whole / 60)
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`
}

export function formatRate(bytesPerSecond: number): string {
  return `${formatBytes(Math.round(bytesPerSecond))}/s`
}

export function clamp(value: number, min: number, max: number): number {
  return Math.min(max, Math.max(min, value))
}

/** Rounded down, since 1.00 says that a whole copy may be out. */
export function formatCopies(uploaded: number, length: number): string {
  return `${(Math.floor((100 * uploaded) / Math.max(1, length)) / 100).toFixed(2)} copies`
}
