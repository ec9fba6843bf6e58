// What 0.1.0 exported. It is only compiled, by `npm run typecheck`. A release adds to it, and nothing is ever taken out.
import type * as playhead from '../../src/index.js'

type Words<Text> = Text extends `${infer First} ${infer Rest}` ? First | Words<Rest> : Text

export type Exports = [
  typeof playhead.createServer,
  playhead.ErrorCode,
  playhead.LimitChanges<'seedRatio'>,
  playhead.SeedLimitName,
  playhead.SettingName,
  playhead.Transport,
  typeof playhead.createTorrent,
  typeof playhead.inspectTorrent,
  playhead.Order,
  playhead.ReadAhead,
  playhead.Priority,
  playhead.TorrentState,
  playhead.Forecast,
  playhead.PieceState,
  Pick<playhead.Links, Words<'root main stream playlist to'>>,
  Pick<playhead.ListenOptions, Words<'port host'>>,
  Pick<playhead.Main, Words<'torrent fileIndex'>>,
  Pick<playhead.Playable, Words<'index name path length verifiedBytes priority packing setPriority createReadStream'>>,
  Pick<playhead.Playable, Words<'read prefetch has setTimeline'>>,
  Pick<playhead.PlayheadServer, Words<'listen router token links setMain addSubtitles subtitles close'>>,
  Pick<playhead.ServerOptions, Words<'token tokenFile allowedHosts cors trustProxy selectOnPlay addOptions'>>,
  Pick<playhead.SubtitleLink, Words<'label language url'>>,
  Pick<playhead.Annotations, Words<'labels title poster appData'>>,
  Pick<playhead.PlayheadError, Words<'name code'>>,
  Pick<playhead.Choice, Words<'mode amount'>>,
  Pick<playhead.TimelinePoint, Words<'time offset'>>,
  Pick<playhead.CreatedTorrent, Words<'torrentFile magnet info'>>,
  Pick<playhead.CreateOptions, Words<'format trackers webSeeds private pieceLength comment signal onProgress'>>,
  Pick<playhead.TorrentInfo, Words<'name infoHash infoHashV2 magnet length pieceLength pieceCount private comment'>>,
  Pick<playhead.TorrentInfo, Words<'trackers webSeeds files'>>,
  Pick<
    playhead.ParsedTorrent,
    Words<'infoHash infoHashV2 name announce urlList infoBuffer comment peerAddresses xs so'>
  >,
  Pick<playhead.RouteOptions, Words<'proxy interface dns'>>,
  Pick<playhead.RouteStats, Words<'proxy interface up problem'>>,
  Pick<playhead.StateFile<object>, Words<'value save saveEventually close'>>,
  Pick<playhead.DiscoveryStats, Words<'known dialling connected failed banned lastFailure dhtNodes verdict'>>,
  Pick<playhead.TrackerStats, Words<'url state message peers seeders leechers'>>,
  Pick<playhead.Verdict, Words<'cause message findings'>>,
  Pick<playhead.Client, Words<'torrents get dir stateDir add open seed restore limits setLimits settings stats close'>>,
  Pick<playhead.ClientEvents, Words<'torrent remove warning route'>>,
  Pick<playhead.DebugEvent, Words<'action piece offset peer reason'>>,
  Pick<playhead.PeerEvent, Words<'address transport'>>,
  Pick<playhead.TorrentEvents, Words<'ready state piece progress done missedDeadline peerConnect peerDisconnect'>>,
  Pick<playhead.TorrentEvents, Words<'warning debug close'>>,
  Pick<playhead.ClientSettings, Words<'areSaved get change'>>,
  Pick<playhead.Setting, Words<'value configured mode amount'>>,
  Pick<
    playhead.TorrentActivity,
    Words<'ratio isStalled secondsDownloading secondsSeeding secondsIdle doneAt activeAt'>
  >,
  Pick<playhead.Torrent, Words<'infoHash infoHashV2 name magnet dir info files linkSelection pieceLength pieceCount'>>,
  Pick<playhead.Torrent, Words<'torrentFile addedAt annotations annotate state isReady ready done isDone stats'>>,
  Pick<playhead.Torrent, Words<'pieceMap select order setOrder readAhead setReadAhead onlyAhead setOnlyAhead'>>,
  Pick<
    playhead.Torrent,
    Words<'setPieceDeadline resetPieceDeadline clearPieceDeadlines piecePriority setPiecePriority'>
  >,
  Pick<playhead.Torrent, Words<'hasPiece readPiece queued queuePosition setQueuePosition seedLimits setSeedLimits'>>,
  Pick<playhead.Torrent, Words<'finished activity addPeer paused pause resume recheck fetchMissing remove'>>,
  Pick<playhead.TorrentFile, Words<'index name path length offset pieces verifiedBytes priority setPriority keep'>>,
  Pick<playhead.TorrentFile, Words<'createReadStream read prefetch has setTimeline'>>,
  Pick<playhead.Abortable, Words<'signal'>>,
  Pick<playhead.Limits, Words<'download upload'>>,
  Pick<playhead.ClientOptions, Words<'dir stateDir memory maxStorage remember peerPort peerHost dht lsd pex'>>,
  Pick<
    playhead.ClientOptions,
    Words<'portMapping tcp utp webRtc encryption blocklists maxPeers limits activeDownloads'>
  >,
  Pick<playhead.ClientOptions, Words<'seedRatio seedTime seedIdleTime proxy interface dns'>>,
  Pick<playhead.AddOptions, Words<'allowPaths publicOnly dir select order readAhead onlyAhead paused readOnly peers'>>,
  Pick<playhead.AddOptions, Words<'trackers signal'>>,
  Pick<playhead.RemoveOptions, Words<'files'>>,
  Pick<playhead.ByteRange, Words<'start end'>>,
  Pick<playhead.ReadOptions, Words<'readAhead bitrate linger allocate start end signal'>>,
  Pick<playhead.PrefetchOptions, Words<'deadline start end signal'>>,
  Pick<playhead.PeerStats, Words<'address client transport encrypted choking progress downloadRate uploadRate'>>,
  Pick<playhead.PeerStats, Words<'downloaded uploaded roundTrip queue'>>,
  Pick<playhead.ReaderStats, Words<'fileIndex position state bufferedBytes bufferedSeconds playerSeconds'>>,
  Pick<playhead.Progress, Words<'wantedBytes verifiedBytes progress'>>,
  Pick<playhead.TorrentStats, Words<'state problem missingFiles checked downloadRate uploadRate downloaded uploaded'>>,
  Pick<playhead.TorrentStats, Words<'wasted secondsLeft peers readers trackers discovery route forecast timings'>>,
  Pick<playhead.TorrentStats, Words<'wantedBytes verifiedBytes progress'>>,
  Pick<playhead.ClientStats, Words<'torrents peers downloadRate uploadRate downloaded uploaded peerPort route'>>,
  Pick<playhead.PieceMap, Words<'states availability'>>
]

/** Each setting was a number. */
export async function doubleLimit(client: playhead.Client, name: playhead.SettingName): Promise<playhead.Choice> {
  const settings = await client.settings()
  const setting: playhead.Setting = settings.get(name)
  const changes: playhead.LimitChanges<playhead.SettingName> = { [name]: 2 * setting.value }
  await settings.change(changes)
  return { mode: 'on', amount: setting.amount }
}

/** Options were interfaces. */
export interface OwnOptions extends playhead.ClientOptions, playhead.ListenOptions {
  label: string
}
