import type { VNode } from 'preact'
import { useEffect } from 'preact/hooks'
import type { ApiFile, TorrentDetails } from '../../src/http/api/types.js'
import { useTitle } from '../common/use-title.js'
import { useContinuation } from '../player/positions.js'
import { Theatre } from '../player/theatre.js'
import { hrefOf, type Route } from '../route.js'
import { api } from '../server/api.js'
import type { Live } from '../server/live.js'
import { useFetched } from '../server/use-fetched.js'
import { SwarmPanel } from '../swarm/swarm-panel.js'
import { FileList } from './file-list.js'
import { fileAt, isPlayable } from './files.js'
import { Missing } from './missing.js'
import { Overview } from './overview.js'
import { TorrentHeading } from './torrent-heading.js'
import './torrent-view.css'
import { useContents } from './use-contents.js'

interface TorrentViewProps {
  infoHash: string
  playing: Route['file']
  live: Live
}

export function TorrentView({ infoHash, playing, live }: TorrentViewProps): VNode {
  const summary = live.torrents?.get(infoHash)
  const fetched = useFetched(signal => summary && api.torrent(infoHash, signal), [summary?.ready, live.returns])
  const { details, isPending, problems } = useContents(fetched.value?.ready ? fetched.value : undefined)
  const file = details && fileToPlay(details, playing)
  const unfinished = useContinuation(file ? undefined : details?.infoHash)
  useTitle(file?.name ?? summary?.name)

  // Puts the file's index in place of `play`, or drops what cannot be played.
  useEffect(() => {
    if (details && (file || !isPending) && playing !== file?.index)
      location.replace(hrefOf({ infoHash, file: file?.index }))
  }, [details, isPending, playing, file])

  // A hybrid that was added by its v2 hash goes by its v1 hash once that is known.
  const renamed = summary
    ? undefined
    : [...(live.torrents?.values() ?? [])].find(each => each.infoHashV2?.startsWith(infoHash))
  useEffect(() => {
    if (renamed) location.replace(hrefOf({ infoHash: renamed.infoHash, file: playing }))
  }, [renamed?.infoHash])

  if (!summary && (renamed ?? live.listedFor !== infoHash)) return <p class="message">Opening the torrent…</p>
  if (!summary) return <Missing infoHash={infoHash} magnet={fetched.value?.magnet} />
  return (
    <div class="torrent-view">
      <TorrentHeading torrent={summary} details={details} playing={file} unfinished={unfinished} />
      <div class="torrent-main">
        {details && file ? (
          <Theatre torrent={details} file={file} live={live} />
        ) : (
          <Overview
            details={details}
            unfinished={unfinished}
            problem={fetched.problem}
            isPending={isPending}
            watched={live.watched}
          />
        )}
        {problems.map(problem => (
          <p key={problem} class="card refusal problem" role="status">
            {problem}
          </p>
        ))}
        {details && <FileList torrent={details} progress={live.watched.files} playing={file} />}
      </div>
      <SwarmPanel watched={live.watched} />
    </div>
  )
}

function fileToPlay(details: TorrentDetails, playing: Route['file']): ApiFile | undefined {
  const file = fileAt(details, playing === 'play' ? details.mainFile : playing)
  return file && isPlayable(file) ? file : undefined
}
