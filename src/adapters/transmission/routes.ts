import type { ServerRoute } from '../../http/context.js'
import { handlersIn, route } from '../../http/route.js'

const rpc = handlersIn(() => import('./rpc.js'))

/** Clients get their session id with any method, and know only Basic authentication. */
export const TRANSMISSION_ROUTES: readonly ServerRoute[] = [
  route('ANY', '/transmission/rpc', 'password', rpc('rpc'), { pattern: '/transmission/rpc/?' })
]
