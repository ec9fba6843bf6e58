import type { ServerRoute } from '../../http/context.js'
import { handlersIn, route } from '../../http/route.js'

const methods = handlersIn(() => import('./methods.js'))
const api = handlersIn(() => import('./api.js'))

const ANY_DEPTH = { pattern: '/dav(?:/.*)?' }

export const WEBDAV_ROUTES: readonly ServerRoute[] = [
  route('GET', '/dav/{path}', 'reader', methods('get'), ANY_DEPTH),
  route('PROPFIND', '/dav/{path}', 'reader', methods('propfind'), ANY_DEPTH),
  route('ANY', '/dav/{path}', 'reader', methods('other'), ANY_DEPTH),
  route('GET', '/api/webdav', 'token', api('getWebDav'))
]
