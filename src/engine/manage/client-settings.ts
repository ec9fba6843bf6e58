// What is chosen while a client runs: its changeable settings, and each torrent's own limits.
import { check, invalid } from '../../common/check.js'
import { isBoolean, isObject, optional, shaped } from '../../common/guards.js'
import { object } from '../../common/kinds.js'
import { type Choice, choiceOf, type Choices } from '../../common/limits.js'
import { isWithin, parseSchedule } from '../../common/schedule.js'
import type { Entry } from '../../settings/entry.js'
import { eachSetting, SETTING_NAMES, type SettingName, SETTINGS, type ValueOf } from '../../settings/table.js'
import type { StateFile } from '../../storage/storage.js'
import type { Services } from '../lifecycle/services.js'
import type { Limits } from '../options.js'

const MINUTE_MS = 60_000

type Changeable<Amount> = Entry<Amount> & { readonly default: Amount }

export type LimitChanges<Name extends SettingName> = Partial<
  Record<Name, ValueOf<Name> | 'default' | Choice<ValueOf<Name>>>
>

export interface Setting<Value = number> extends Choice<Value> {
  /** The one in force. */
  value: Value
  /** What the client's options say, if anything. */
  configured: Value | undefined
}

export interface SettingsHost {
  setLimits(limits: Partial<Limits>): void
  changed(): void
}

interface Saved {
  chosen: Choices<SettingName, unknown>
  /** The options of the last run, by which a new one is noticed. JSON has no Infinity, so that is `none`. */
  configured: Record<string, unknown>
  /** What the schedule last said of the alternative limits, if there is one. */
  scheduled?: boolean
}

const isChoice = choiceOf((amount): amount is unknown => amount !== undefined)

const isSaved = shaped<Saved>({
  chosen: shaped<Saved['chosen']>(eachSetting(name => optional(choiceOf<unknown>(SETTINGS[name].kind.accepts)))),
  configured: isObject,
  scheduled: optional(isBoolean)
})

/**
 * The settings that are chosen while a client runs. With `remember` they outlast a restart, and stand above the client's
 * options until those give a new value: the later change wins.
 */
export class ClientSettings {
  readonly #services: Services
  readonly #file: StateFile<Saved>
  readonly #host: SettingsHost
  readonly #configured: Partial<Record<SettingName, unknown>>
  #timer: NodeJS.Timeout | undefined
  #isClosed = false

  private constructor(services: Services, file: StateFile<Saved>, host: SettingsHost) {
    const { limits, ...options } = services.options
    this.#services = services
    this.#file = file
    this.#host = host
    this.#configured = { ...options, downloadLimit: limits?.download, uploadLimit: limits?.upload }
  }

  /** @internal */
  static async open(services: Services, host: SettingsHost): Promise<ClientSettings> {
    const file = await services.stateFile<Saved>('settings.json', isSaved, { chosen: {}, configured: {} })
    const settings = new ClientSettings(services, file, host)
    await settings.#takeNewOptions()
    const port = settings.#choice('peerPort')
    if (port.mode === 'on') services.chosenPort = Number(port.amount)
    settings.#followSchedule()
    settings.#applyRates(name => settings.get(name).mode !== 'default')
    return settings
  }

  /** Whether changes outlast the client. */
  get areSaved(): boolean {
    return this.#services.options.remember ?? false
  }

  get<Name extends SettingName>(name: Name): Setting<ValueOf<Name>>
  get(name: SettingName): Setting<unknown> {
    // `client.setLimits` changes the rates for this run alone.
    const { download, upload } = this.#services.limits
    const inForce: Partial<Record<SettingName, unknown>> = {
      downloadLimit: download,
      uploadLimit: upload,
      peerPort: this.#services.peerPort
    }
    const value = inForce[name] ?? this.#chosenValue(name)
    return { ...this.#choice(name), value, configured: this.#configured[name] }
  }

  /**
   * Each change is a value, Infinity for no limit, or `'default'` to follow the options. Resolves once they are saved.
   * If a new peer port cannot be had, it rejects, and nothing has changed.
   */
  change(changes: LimitChanges<SettingName>): Promise<void> {
    const { peerPort: choice } = this.#chosenAfter(changes)
    if (changes.peerPort === undefined || !choice) return this.#apply(changes)
    const port = valueOf<unknown>(SETTINGS.peerPort, choice, this.#configured.peerPort)
    // With no port in the options, the one in use will do.
    if (port === 0 && choice.mode !== 'on') return this.#apply(changes)
    return this.#services
      .setPort(Number(port))
      .then(taken => this.#apply(choice.mode === 'on' ? { ...changes, peerPort: taken } : changes))
  }

  /** @internal */
  close(): void {
    this.#isClosed = true
    clearTimeout(this.#timer)
  }

  #chosenAfter(changes: LimitChanges<SettingName>): Saved['chosen'] {
    return withChanges<SettingName, unknown>(SETTINGS, SETTING_NAMES, this.#file.value.chosen, changes)
  }

  #apply(changes: LimitChanges<SettingName>): Promise<void> {
    const chosen = this.#chosenAfter(changes)
    this.#file.value.chosen = { ...chosen }
    this.#followSchedule()
    if (changes.altSpeed !== undefined) this.#file.value.chosen.altSpeed = chosen.altSpeed
    this.#applyRates(name => changes[name] !== undefined)
    this.#host.changed()
    this.#file.saveEventually()
    return this.#file.saved()
  }

  /**
   * As in Transmission, a choice that is made by hand lasts until the schedule next changes its mind. It looks at each
   * full minute, which also follows a clock that is set and a machine that has slept. Returns whether anything changed.
   */
  #followSchedule(): boolean {
    const saved = this.#file.value
    const schedule = parseSchedule(this.get('altSchedule').value)
    const scheduled = schedule && isWithin(schedule, new Date())
    clearTimeout(this.#timer)
    if (schedule && !this.#isClosed) {
      const look = (): void => {
        if (this.#followSchedule()) this.#applyRates(() => false)
      }
      this.#timer = setTimeout(look, MINUTE_MS - (Date.now() % MINUTE_MS)).unref()
    }
    if (scheduled === saved.scheduled) return false
    saved.scheduled = scheduled
    if (schedule) saved.chosen.altSpeed = undefined
    this.#file.saveEventually()
    return true
  }

  #choice(name: SettingName): Choice<unknown> {
    return choiceFor<unknown>(SETTINGS[name], this.#file.value.chosen[name])
  }

  #chosenValue(name: SettingName): unknown {
    const scheduled = name === 'altSpeed' ? this.#file.value.scheduled : undefined
    return valueOf<unknown>(SETTINGS[name], this.#choice(name), scheduled ?? this.#configured[name])
  }

  #applyRates(isDue: (name: SettingName) => boolean): void {
    const rate = (name: SettingName): number | undefined => (isDue(name) ? Number(this.#chosenValue(name)) : undefined)
    const [download, upload] = [rate('downloadLimit'), rate('uploadLimit')]
    const alternative = { download: this.get('altDownloadLimit').value, upload: this.get('altUploadLimit').value }
    this.#services.altLimits = this.get('altSpeed').value ? alternative : undefined
    this.#host.setLimits({ download, upload })
  }

  async #takeNewOptions(): Promise<void> {
    const { chosen, configured: before } = this.#file.value
    const configured = eachSetting(name => (this.#configured[name] === Infinity ? 'none' : this.#configured[name]))
    const changed = SETTING_NAMES.filter(name => JSON.stringify(configured[name]) !== JSON.stringify(before[name]))
    for (const name of changed) if (configured[name] !== undefined) chosen[name] = undefined
    this.#file.value = { ...this.#file.value, chosen, configured }
    if (changed.length > 0) await this.#file.save()
  }
}

export function choiceFor<Amount>(entry: Changeable<Amount>, chosen: Choice<Amount> | undefined): Choice<Amount> {
  return { mode: 'default', amount: entry.usual ?? entry.default, ...chosen }
}

/** `inherited` is what the mode `default` follows. */
export function valueOf<Amount>(entry: Changeable<Amount>, choice: Choice<Amount>, inherited?: Amount): Amount {
  const none: unknown = Infinity
  const off = entry.kind.accepts(none) ? none : entry.default
  return { on: choice.amount, off, default: inherited ?? entry.default }[choice.mode]
}

/** Applies all the changes, or throws. */
export function withChanges<Name extends SettingName, Amount>(
  entries: Record<Name, Changeable<Amount>>,
  names: readonly Name[],
  before: Choices<Name, Amount> | undefined,
  changes: unknown
): Choices<Name, Amount> {
  check('The limits', object, changes)
  const unknown = Object.keys(changes).find(key => !names.some(name => name === key))
  if (unknown !== undefined) throw invalid('A limit', `one of ${names.join(', ')}`, unknown)

  const after: Choices<Name, Amount> = { ...before }
  for (const name of names) {
    if (changes[name] !== undefined) after[name] = changed(name, entries[name], before?.[name], changes[name])
  }
  return after
}

function changed<Amount>(
  name: string,
  entry: Changeable<Amount>,
  before: Choice<Amount> | undefined,
  change: unknown
): Choice<Amount> {
  if (change === 'default') return { ...choiceFor(entry, before), mode: 'default' }
  const { mode, amount } = isChoice(change) ? change : { mode: 'on' as const, amount: change }
  check(name, entry.kind, amount)
  return amount === Infinity ? { ...choiceFor(entry, before), mode: 'off' } : { mode, amount }
}
