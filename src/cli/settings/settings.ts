// Reads the table's settings, and a command's own flags, from the texts that were given for them.
import { check } from '../../common/check.js'
import { messageOf } from '../../common/errors.js'
import { type Kind, optional } from '../../common/kinds.js'
import type { ClientOptions, RouteOptions } from '../../engine/index.js'
import type { NetworkChoice } from '../../net/local/find-networks.js'
import { readRoute } from '../../net/route.js'
import type { Flag, Taker } from '../../settings/entry.js'
import { entriesOf, type OptionsOf, SETTINGS } from '../../settings/table.js'
import { UsageError } from '../errors.js'
import { typedPath } from './paths.js'

export interface Given {
  /** How a message names it: `--port`, `PLAYHEAD_PORT`, `"port" in config.toml`. */
  readonly label: string
  /** In order. A toggle is given as `true` or `false`. */
  readonly texts: readonly string[]
  /** It was given as `no-dht`, so `true` turns it off. */
  readonly isNegated?: boolean
  /** Where a relative path starts, if not in the working folder. */
  readonly folder?: string
}

/** What one place holds, by the flags' names: the command line, the variables or the config file. */
export type Source = ReadonlyMap<string, Given>

/** Reads each flag from the first source that has it. */
export class Settings {
  readonly #given: Source

  constructor(given: Source) {
    this.#given = given
  }

  /** These settings, then `source` for whatever they leave open. */
  orElse(source: Source): Settings {
    return new Settings(new Map([...source, ...this.#given]))
  }

  has(flag: Flag): boolean {
    return this.#given.has(flag.name)
  }

  /** Whether it was given on the command line, and not in a variable or the config file. */
  isTyped(flag: Flag): boolean {
    return this.#given.get(flag.name)?.label.startsWith('-') ?? false
  }

  get<T>(flag: Flag<T> & { default: unknown }): T
  get<T>(flag: Flag<T>): T | undefined
  get<T>(flag: Flag<T>): T | undefined {
    return this.given(flag) ?? flag.default
  }

  /** Without the default. */
  given<T>({ name, kind }: Flag<T>): T | undefined {
    const given = this.#given.get(name)
    const values = given?.texts
      .flatMap(text => (kind.separator ? text.trim().split(kind.separator) : text))
      .map(text => valueOf(text, kind.item ?? kind, given))
    const value = kind.item ? values : values?.at(-1)
    check(name, optional(kind), value)
    return value
  }

  /** The library's options, as far as they were given. A flag that the command does not take is not. */
  options<Of extends Taker>(taker: Of): OptionsOf<Of>
  options(taker: Taker): Record<string, unknown> {
    return Object.fromEntries(
      entriesOf(taker).flatMap(([key, entry]) => ('spec' in entry && this.has(entry) ? [[key, this.given(entry)]] : []))
    )
  }

  /** Refuses more than one of these flags. A toggle set to its default, as by `memory = false`, does not count. */
  allowOneOf(...flags: Flag[]): void {
    const chosen = flags.filter(flag => !flag.isToggle || this.get(flag) !== flag.default)
    const [first, second] = chosen.flatMap(flag => this.#given.get(flag.name)?.label ?? [])
    if (first && second) throw new UsageError(`${first} and ${second} cannot be used together; leave one out.`)
  }
}

function valueOf(text: string, kind: Kind, { label, isNegated, folder }: Given): unknown {
  const value = text !== '' && kind.isPath?.(text) ? typedPath(text, folder) : (kind.fromText ?? String)(text)
  if (kind.accepts(value)) return isNegated ? !value : value
  throw new UsageError(`${label} needs ${kind.typed ?? kind.expected}${kind.isSecret ? '' : `, not "${text}"`}.`)
}

/** `dht` and `limits` each hold two flags. */
export function clientOptions(settings: Settings): ClientOptions {
  const { memory, dir, dht, dhtBootstrap, downloadLimit, uploadLimit } = SETTINGS
  settings.allowOneOf(memory, dir)
  const bootstrap = settings.get(dhtBootstrap)
  return {
    ...settings.options('client'),
    ...routeOptions(settings),
    dht: settings.get(dht) && (bootstrap.length === 0 || { bootstrap }),
    limits: { download: settings.given(downloadLimit), upload: settings.given(uploadLimit) }
  }
}

/** Each may be right alone, and wrong beside another. */
export function routeOptions(settings: Settings): RouteOptions {
  const { proxy, interface: name, dns } = settings.options('client')
  const options = { proxy, interface: name, dns }
  try {
    readRoute(options)
  } catch (error) {
    throw new UsageError(messageOf(error))
  }
  return options
}

export function networkChoice(settings: Settings): NetworkChoice {
  return { only: settings.get(SETTINGS.dlnaInterfaces), vpn: settings.get(SETTINGS.interface) }
}
