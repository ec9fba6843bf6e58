import type { Flag } from '../flags/flag.js'
import type { SettingSource } from '../flags/settings.js'
import { keysOf, meaningOf } from './setting-keys.js'

const PREFIX = 'PLAYHEAD_'

type Variables = Readonly<Record<string, string | undefined>>

/** `PLAYHEAD_UPLOAD_LIMIT` for `--upload-limit`. Lists are comma-separated, and an empty variable counts as unset. */
export function environmentSource(variables: Variables): SettingSource {
  const keyOf = (flag: Flag): string => keysOf(flag).find(key => variables[variableFor(key)]?.trim()) ?? flag.name
  return {
    label: flag => variableFor(keyOf(flag)),
    texts(flag) {
      const text = variables[variableFor(keyOf(flag))]?.trim()
      if (!text) return undefined
      if (flag.kind !== 'list') return [meaningOf(flag, keyOf(flag), text)]
      return text.split(',').flatMap(item => item.trim() || [])
    }
  }
}

/** Probably typos. Not an error, since Kubernetes, for one, derives variables from a service's name. */
export function unknownVariables(variables: Variables, flags: readonly Flag[]): string[] {
  const known = new Set(flags.flatMap(keysOf).map(variableFor))
  return Object.keys(variables).filter(name => name.startsWith(PREFIX) && !known.has(name))
}

function variableFor(key: string): string {
  return PREFIX + key.toUpperCase().replaceAll('-', '_')
}
