// The limits that people set for a running client. Rates are bytes a second, times are seconds, and Infinity is no limit.
import { type Guard, isAmount, oneOf, optional, shaped } from './guards.js'

/** Seeding stops at the first that is reached. Each can be set for one torrent too. */
export const SEED_LIMITS = ['seedRatio', 'seedTime', 'seedIdleTime'] as const

export type SeedLimitName = (typeof SEED_LIMITS)[number]
export type LimitName = 'downloadLimit' | 'uploadLimit' | 'activeDownloads' | 'minFreeSpace' | SeedLimitName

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

export function eachSeedLimit<Value>(of: (name: SeedLimitName) => Value): Record<SeedLimitName, Value> {
  return { seedRatio: of('seedRatio'), seedTime: of('seedTime'), seedIdleTime: of('seedIdleTime') }
}
