/** As UPnP writes a duration or a position, in whole seconds: `1:02:03`. */
export function formatTime(seconds: number): string {
  const whole = Math.floor(seconds)
  const twoDigits = (count: number): string => String(Math.floor(count) % 60).padStart(2, '0')
  return `${Math.floor(whole / 3600)}:${twoDigits(whole / 60)}:${twoDigits(whole)}`
}

/** With milliseconds, as DLNA wants them in a listing. */
export function formatExactTime(seconds: number): string {
  const milliseconds = Math.round(seconds * 1000)
  return `${formatTime(milliseconds / 1000)}.${String(milliseconds % 1000).padStart(3, '0')}`
}

/** Undefined for anything else, such as the `NOT_IMPLEMENTED` of a renderer that does not keep time. */
export function parseTime(text: string): number | undefined {
  const [, hours, minutes, seconds] = /^\+?(\d{1,4}):(\d\d?):(\d\d?(?:\.\d+)?)(?:\/\d+)?$/.exec(text) ?? []
  return hours === undefined ? undefined : Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)
}
