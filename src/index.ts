import type { SeedLimitName, SpeedLimitName } from './engine/index.js'

export * from './engine/index.js'
export type { SettingName as AnySettingName } from './engine/index.js'
export { createServer } from './adapters/index.js'
export type { Links, ListenOptions, PlayheadServer, ServerOptions, SubtitleLink } from './http/types.js'
export type { Main, Playable } from './playback/playable.js'

/** The settings that are limits, and so numbers. `AnySettingName` has the others too. */
export type SettingName = SpeedLimitName | SeedLimitName | 'activeDownloads'
