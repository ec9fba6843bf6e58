import { PlayheadError } from '../common/errors.js'

export function transportMissing(transport: string, module: string, cause: unknown): PlayheadError {
  const message = `${transport} is off because ${module} could not be loaded; reinstall playhead with its optional packages and their install scripts to get it.`
  return new PlayheadError('TRANSPORT_MISSING', message, { cause })
}
