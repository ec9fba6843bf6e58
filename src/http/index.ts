export type { Playable } from '../playback/playable.js'
export { createServer } from './server.js'
export type { Links, ListenOptions, Main, PlayheadServer, ServerOptions, SubtitleLink } from './types.js'
