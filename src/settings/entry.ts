// What an entry of the table is. A command's own flags, such as --json, are made in the same way.
import { boolean, type Kind, listOf } from '../common/kinds.js'
import type { FormField } from '../common/setting-form.js'

/** Who is given a setting as an option: `new Client`, `client.add`, `createServer` or `server.listen`. */
export type Taker = 'client' | 'torrent' | 'server' | 'listen'

export interface Traits<T> {
  /** Without one, the setting has no library option, and the code that obeys it calls `settings.get`. */
  readonly of?: Taker
  readonly default?: T
  /** The page, the API and `client.settings()` change it while playhead runs. It needs a default, and to be the client's. */
  readonly changeable?: FormField
  /** What a limit has when it is switched on without an amount. */
  readonly usual?: T
  /** Every command takes it from the variables and the config file, which are otherwise for `serve` alone. */
  readonly everyCommand?: true
  /** Other spellings of the flag, left out of the help: `['-f, --path <folder>']`. */
  readonly aliases?: readonly string[]
}

export interface Entry<T = unknown> extends Traits<T> {
  readonly kind: Kind<T>
}

export interface Flag<T = unknown> extends Entry<T> {
  /** As the help shows it: `-p, --port <port>`. */
  readonly spec: string
  /** The long name, without dashes or `no-`. It is the config key, and gives the variable its name. */
  readonly name: string
  readonly help: string
  /** It takes no value. */
  readonly isToggle: boolean
}

/** Flags under one heading of the help. Groups with the same title are shown as one. */
export interface FlagGroup {
  /** Without one, the flags are accepted but left out of the help. */
  readonly title?: string
  readonly flags: Readonly<Record<string, Flag>>
}

/** The last one given wins. */
export function value<T, const More extends Traits<T> = object>(
  spec: string,
  help: string,
  kind: Kind<T>,
  traits?: More
): Flag<T> & More {
  const name = /--(?:no-)?([a-z-]+)/.exec(spec)?.[1]
  if (name === undefined) throw new TypeError(`The flag "${spec}" has no long name.`)
  return Object.assign({ spec, name, help, kind, isToggle: !/[<[]/.test(spec) }, traits)
}

/** `--memory` is false until it is given. `--no-dht` is the setting `dht`, true until it is given. */
export function toggle<const More extends Traits<boolean> = object>(
  spec: string,
  help: string,
  traits?: More
): Flag<boolean> & More & { default: boolean } {
  return { ...value(spec, help, boolean, traits), default: spec.includes('--no-') }
}

/** May be given several times. */
export function list<T, const More extends Traits<readonly T[]> = object>(
  spec: string,
  help: string,
  item: Kind<T>,
  traits?: More
): Flag<readonly T[]> & More & { default: readonly T[] } {
  return { ...value(spec, `${help}; may be repeated`, listOf(item), traits), default: [] }
}

export function flagsIn(groups: readonly FlagGroup[]): Flag[] {
  return groups.flatMap(({ flags }) => Object.values(flags))
}

/** In a variable or the config file `--no-dht` is `dht = false`, but people also write `no-dht = true`. */
export function keysOf({ name, spec }: Flag): string[] {
  return spec.includes('--no-') ? [name, `no-${name}`] : [name]
}
