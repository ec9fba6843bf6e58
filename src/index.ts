export * from './engine/index.js'
export { createServer, type PlayheadServer, type ServerOptions } from './http/index.js'
