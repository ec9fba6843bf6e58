export type { Annotations } from '../common/annotations.js'
export { PlayheadError, type ErrorCode } from '../common/errors.js'
export type { Choice, SeedLimitName, SpeedLimitName, TorrentPriority } from '../common/limits.js'
export type { TimelinePoint } from '../common/timeline.js'
export type { CreatedTorrent, CreateOptions } from '../metainfo/create.js'
export type { TorrentInfo } from '../metainfo/describe.js'
/** @internal */
export { swarmHashes } from '../metainfo/info-hash.js'
export type { ParsedTorrent } from '../metainfo/parsed-torrent.js'
/** @internal */
export { holdsTorrent } from '../metainfo/source.js'
/** @internal */
export { trackerUrls } from '../metainfo/urls.js'
export type { RouteOptions, RouteStats } from '../net/route.js'
export type { SettingName } from '../settings/table.js'
/** @internal */
export { spaceIn, whyUnwritable } from '../storage/io/file-system.js'
/** @internal */
export { type Claim, contend, liveClaims, makeClaim } from '../storage/locks/claims.js'
/** @internal */
export { arePorts } from './lifecycle/peer-port.js'
export type { KeptFile, StateFile } from '../storage/storage.js'
export type { Reachability } from '../swarm/reachability.js'
export type { DiscoveryStats, TrackerStats, Transport, Verdict } from '../swarm/types.js'
/** @internal */
export { checkRecordChanges, checkTrackers } from './arguments.js'
export { Client, type ClientEvents } from './api/client.js'
/** @internal */
export type { JoinedFile } from './api/joined-file.js'
export type { DebugEvent, PeerEvent, TorrentEvents } from './events.js'
export type { ClientSettings, LimitChanges, Setting } from './manage/client-settings.js'
export type { TorrentActivity } from './manage/managed-torrent.js'
export type * from './options.js'
export type * from './stats.js'
export { createTorrent, inspectTorrent } from './api/tools.js'
export type { Torrent } from './api/torrent.js'
export type { TorrentFile } from './api/torrent-file.js'
