// The limits that people set for a running client. Rates are bytes a second, times are seconds, and Infinity is no limit.
import { type Guard, isAmount, oneOf, optional, shaped } from './guards.js'

/** Seeding stops at the first that is reached. Each can be set for one torrent too. */
export const SEED_LIMITS = ['seedRatio', 'seedTime', 'seedIdleTime'] as const

/** Each can be set for one torrent too, which then keeps to the lower. */
export const SPEED_LIMITS = ['downloadLimit', 'uploadLimit'] as const

/** Which torrents go first under a limit that they share. */
export const TORRENT_PRIORITIES = ['high', 'normal', 'low'] as const

export type TorrentPriority = (typeof TORRENT_PRIORITIES)[number]
export type SpeedLimitName = (typeof SPEED_LIMITS)[number]
export type SeedLimitName = (typeof SEED_LIMITS)[number]

/** What has been chosen for a limit. It keeps its amount while that is not in use. */
export interface Choice<Amount = number> {
  /** By `default`, a torrent follows its client, and the client its options. */
  mode: 'default' | 'on' | 'off'
  amount: Amount
}

export type Choices<Name extends string, Amount = number> = Partial<Record<Name, Choice<Amount>>>

export function choiceOf<Amount>(amount: Guard<Amount>): Guard<Choice<Amount>> {
  return shaped<Choice<Amount>>({ mode: oneOf('default', 'on', 'off'), amount })
}

export const areChoices = shaped<Choices<SeedLimitName>>(eachSeedLimit(() => optional(choiceOf(isAmount))))

export const areSpeedChoices = shaped<Choices<SpeedLimitName>>(eachSpeedLimit(() => optional(choiceOf(isAmount))))

/** For a limit that has no other to follow by default. */
export function amountOf(choice: Choice | undefined): number {
  return choice?.mode === 'on' ? choice.amount : Infinity
}

export function eachSpeedLimit<Value>(of: (name: SpeedLimitName) => Value): Record<SpeedLimitName, Value> {
  return { downloadLimit: of('downloadLimit'), uploadLimit: of('uploadLimit') }
}

export function eachSeedLimit<Value>(of: (name: SeedLimitName) => Value): Record<SeedLimitName, Value> {
  return { seedRatio: of('seedRatio'), seedTime: of('seedTime'), seedIdleTime: of('seedIdleTime') }
}
