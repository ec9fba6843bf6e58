import { UsageError } from '../usage-error.js'
import { BadValue, type Flag } from './flag.js'

/** A place where settings are given: the command line, the environment, a file. */
export interface SettingSource {
  /** What was given for the flag here, or undefined if nothing was. */
  texts(flag: Flag): readonly string[] | undefined
  /** How a message names the flag here: `--port`, `PLAYHEAD_PORT`, `"port" in config.json`. */
  label(flag: Flag): string
}

/** Reads each flag from the first source that has it. */
export class Settings {
  readonly #sources: readonly SettingSource[]

  constructor(...sources: SettingSource[]) {
    this.#sources = sources
  }

  /** These settings, then `source` for whatever they leave open. */
  orElse(source: SettingSource): Settings {
    return new Settings(...this.#sources, source)
  }

  has(flag: Flag): boolean {
    return this.#sources.some(source => source.texts(flag) !== undefined)
  }

  get<T>(flag: Flag<T>): T {
    const source = this.#sources.find(candidate => candidate.texts(flag) !== undefined)
    try {
      return flag.read(source?.texts(flag) ?? [])
    } catch (error) {
      if (!source || !(error instanceof BadValue)) throw error
      const given = source.texts(flag)?.find(text => !accepts(flag, text)) ?? ''
      throw new UsageError(`${source.label(flag)} needs ${error.message}${flag.secret ? '' : `, not "${given}"`}.`)
    }
  }

  /** Refuses more than one of these flags. A toggle set to its default, as by `memory = false`, does not count. */
  allowOneOf(...flags: Flag[]): void {
    const chosen = flags.filter(flag => flag.kind !== 'toggle' || this.get(flag) !== flag.read([]))
    const [first, second] = chosen.flatMap(flag => this.#sources.find(source => source.texts(flag))?.label(flag) ?? [])
    if (first && second) throw new UsageError(`${first} and ${second} cannot be used together; leave one out.`)
  }
}

function accepts(flag: Flag, text: string): boolean {
  try {
    flag.read([text])
    return true
  } catch {
    return false
  }
}
