import type { RouteContext } from '../../http/context.js'
import type { AppTorrents } from './app-torrents.js'
import type { Callers } from './callers.js'
import type { FileIds } from './file-ids.js'
import type { Preloads } from './preloads.js'

/** What the routes of TorrServer's API share. */
export interface TorrServerContext extends RouteContext {
  readonly callers: Callers
  readonly torrents: AppTorrents
  readonly fileIds: FileIds
  readonly preloads: Preloads
}
