/** A duration or a position in whole seconds: `1:02:03`. */
export function formatTime(seconds: number): string {
  const whole = Math.floor(seconds)
  const twoDigits = (count: number): string => String(Math.floor(count) % 60).padStart(2, '0')
  return `${Math.floor(whole / 3600)}:${twoDigits(whole / 60)}:${twoDigits(whole)}`
}
