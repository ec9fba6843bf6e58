// Outside the command line, `--no-dht` is `dht = false`. People also write `no-dht = true`, and must not be ignored.
import { type Flag, toggle } from '../flags/flag.js'

const ANY_TOGGLE = toggle('--any', '')

export function keysOf(flag: Flag): string[] {
  return flag.spec.includes('--no-') ? [flag.name, `no-${flag.name}`] : [flag.name]
}

/** What `key = text` says of the flag itself. Text that is neither yes nor no stays, to be refused in its turn. */
export function meaningOf(flag: Flag, key: string, text: string): string {
  if (key === flag.name) return text
  try {
    return String(!ANY_TOGGLE.read([text]))
  } catch {
    return text
  }
}
