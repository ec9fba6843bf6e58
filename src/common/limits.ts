import { isAmount, oneOf, optional, shaped } from './guards.js'

// The limits that people set for a running client. Rates are bytes a second, times are seconds, and Infinity is no limit.

/** Seeding stops at the first that is reached. Each can be set for one torrent too. */
export const SEED_LIMITS = ['seedRatio', 'seedTime', 'seedIdleTime'] as const
export const SETTING_NAMES = ['downloadLimit', 'uploadLimit', 'activeDownloads', ...SEED_LIMITS] as const

export type SeedLimitName = (typeof SEED_LIMITS)[number]
export type SettingName = (typeof SETTING_NAMES)[number]

/** What has been chosen for a limit. It keeps its amount while that is not in use. */
export interface Choice {
  /** By `default`, a torrent follows its client, and the client its options. */
  mode: 'default' | 'on' | 'off'
  amount: number
}

export type Choices<Name extends SettingName> = Partial<Record<Name, Choice>>
export type LimitChanges<Name extends SettingName> = Partial<Record<Name, number | 'default' | Choice>>

/** What a limit has when it is switched on without an amount. */
const USUAL_AMOUNTS: Record<SettingName, number> = {
  downloadLimit: 1_000_000,
  uploadLimit: 100_000,
  activeDownloads: 5,
  seedRatio: 2,
  seedTime: 24 * 3600,
  seedIdleTime: 30 * 60
}

export const isChoice = shaped<Choice>({ mode: oneOf('default', 'on', 'off'), amount: isAmount })

export const areChoices = shaped<Choices<SettingName>>(eachSetting(() => optional(isChoice)))

export function choiceFor<Name extends SettingName>(name: Name, choices: Choices<Name> | undefined): Choice {
  return { mode: 'default', amount: USUAL_AMOUNTS[name], ...choices?.[name] }
}

export function limitOf({ mode, amount }: Choice, byDefault: number): number {
  if (mode === 'default') return byDefault
  return mode === 'on' ? amount : Infinity
}

export function eachSeedLimit<Value>(of: (name: SeedLimitName) => Value): Record<SeedLimitName, Value> {
  return { seedRatio: of('seedRatio'), seedTime: of('seedTime'), seedIdleTime: of('seedIdleTime') }
}

export function eachSetting<Value>(of: (name: SettingName) => Value): Record<SettingName, Value> {
  return {
    downloadLimit: of('downloadLimit'),
    uploadLimit: of('uploadLimit'),
    activeDownloads: of('activeDownloads'),
    ...eachSeedLimit(of)
  }
}
