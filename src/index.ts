export * from './engine/index.js'
export { createServer } from './http/index.js'
export type { Links, ListenOptions, Main, Playable, PlayheadServer, ServerOptions, SubtitleLink } from './http/index.js'
