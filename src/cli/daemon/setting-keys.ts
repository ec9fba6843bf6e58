// Outside the command line, `--no-dht` is `dht = false`. People also write `no-dht = true`, and must not be ignored.
import { type Flag, toggle } from '../flags/flag.js'

const ANY_TOGGLE = toggle('--any', '')

export function keysOf(flag: Flag): string[] {
  return flag.spec.includes('--no-') ? [flag.name, `no-${flag.name}`] : [flag.name]
}

/** The flag's value for `key = text`. Text that is not a boolean is passed on, for the parser to refuse. */
export function meaningOf(flag: Flag, key: string, text: string): string {
  if (key === flag.name) return text
  try {
    return String(!ANY_TOGGLE.read([text]))
  } catch {
    return text
  }
}
