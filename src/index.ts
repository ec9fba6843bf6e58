export * from './engine/index.js'
export { createServer } from './adapters/index.js'
export type { Links, ListenOptions, PlayheadServer, ServerOptions, SubtitleLink } from './http/types.js'
export type { Main, Playable } from './playback/playable.js'
