import { isAmount, oneOf, either, optional, shaped } from '../../common/guards.js'
import { areChoices, type Choice, choiceFor, type Choices, eachSetting, limitOf } from '../../common/limits.js'
import { type LimitChanges, SETTING_NAMES, type SettingName } from '../../common/limits.js'
import type { StateFile } from '../../storage/storage.js'
import type { Services } from '../lifecycle/services.js'
import type { ClientOptions, Limits } from '../options.js'
import { withChanges } from './choices.js'

/** JSON has no Infinity. */
type Configured = Partial<Record<SettingName, number | 'none'>>

interface Saved {
  chosen: Choices<SettingName>
  /** The options of the last run, by which a new one is noticed. */
  configured: Configured
}

const isSaved = shaped<Saved>({
  chosen: areChoices,
  configured: shaped<Configured>(eachSetting(() => optional(either(isAmount, oneOf('none')))))
})

export interface Setting extends Choice {
  /** The limit in force. */
  value: number
  /** What the client's options say, if anything. */
  configured: number | undefined
}

export interface SettingsHost {
  setLimits(limits: Partial<Limits>): void
  changed(): void
}

/**
 * The limits that are chosen while a client runs. With `remember` they outlast a restart, and stand above the client's
 * options until those give a new value: the later change wins.
 */
export class ClientSettings {
  readonly #services: Services
  readonly #file: StateFile<Saved>
  readonly #host: SettingsHost
  readonly #configured: Record<SettingName, number | undefined>

  private constructor(services: Services, file: StateFile<Saved>, host: SettingsHost) {
    this.#services = services
    this.#file = file
    this.#host = host
    this.#configured = configuredBy(services.options)
  }

  /** @internal */
  static async open(services: Services, host: SettingsHost): Promise<ClientSettings> {
    const file = await services.stateFile<Saved>('settings.json', isSaved, { chosen: {}, configured: {} })
    const settings = new ClientSettings(services, file, host)
    await settings.#takeNewOptions()
    settings.#applyRates(name => settings.get(name).mode !== 'default')
    return settings
  }

  /** Whether changes outlast the client. */
  get areSaved(): boolean {
    return this.#services.options.remember ?? false
  }

  get(name: SettingName): Setting {
    const configured = this.#configured[name]
    const choice = choiceFor(name, this.#file.value.chosen)
    // `client.setLimits` changes the rates for this run alone.
    const { download, upload } = this.#services.limits
    const value = name === 'downloadLimit' ? download : name === 'uploadLimit' ? upload : this.#chosenLimit(name)
    return { ...choice, value, configured }
  }

  /** Each change is a limit, Infinity for none, or `'default'` to follow the options. Resolves once they are saved. */
  change(changes: LimitChanges<SettingName>): Promise<void> {
    this.#file.value.chosen = withChanges(SETTING_NAMES, this.#file.value.chosen, changes)
    this.#applyRates(name => changes[name] !== undefined)
    this.#host.changed()
    return this.#file.save()
  }

  #chosenLimit(name: SettingName): number {
    return limitOf(choiceFor(name, this.#file.value.chosen), this.#configured[name] ?? Infinity)
  }

  #applyRates(isDue: (name: SettingName) => boolean): void {
    const rate = (name: SettingName): number | undefined => (isDue(name) ? this.#chosenLimit(name) : undefined)
    const [download, upload] = [rate('downloadLimit'), rate('uploadLimit')]
    if (download !== undefined || upload !== undefined) this.#host.setLimits({ download, upload })
  }

  async #takeNewOptions(): Promise<void> {
    const { chosen, configured: before } = this.#file.value
    const configured = eachSetting(name => (this.#configured[name] === Infinity ? 'none' : this.#configured[name]))
    const changed = SETTING_NAMES.filter(name => configured[name] !== before[name])
    for (const name of changed) if (configured[name] !== undefined) chosen[name] = undefined
    this.#file.value = { chosen, configured }
    if (changed.length > 0) await this.#file.save()
  }
}

function configuredBy(options: ClientOptions): Record<SettingName, number | undefined> {
  const all = { ...options, downloadLimit: options.limits?.download, uploadLimit: options.limits?.upload }
  return eachSetting(name => all[name])
}
