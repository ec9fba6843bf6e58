import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import type { ApiFile, GuestStatus, Watchable } from '../../src/http/api/types.js'
import { Icon } from '../common/icon.js'
import { Pager, Search, useListing } from '../common/listing.js'
import { Name } from '../common/name.js'
import { Notices } from '../common/notices.js'
import { useTitle } from '../common/use-title.js'
import { loadPositions } from '../player/positions.js'
import { Theatre } from '../player/theatre.js'
import { hrefOf, useRoute } from '../route.js'
import { getJson } from '../server/api.js'
import { CELLS, type Live } from '../server/live.js'
import { useFetched } from '../server/use-fetched.js'
import { fileAt, isPlayable } from '../torrent/files.js'
import { useContents } from '../torrent/use-contents.js'
import './guest-page.css'

const POLL_MS = 2000

/** What a watch-only link opens: the player, and the other episodes if there are any. */
export function GuestPage({ infoHash }: { infoHash: string }): VNode {
  const { file: named } = useRoute()
  const [playing, setPlaying] = useState<number>()
  const { live, problem } = usePolled(infoHash, playing)
  const fetched = useFetched(signal => getJson<Watchable>('api/torrent', { signal }), [live.returns])
  const { details, isPending, problems } = useContents(fetched.value)
  const { value: positions } = useFetched(signal => loadPositions(infoHash, signal), [])

  const latest = positions?.[0]
  const order = details?.viewingOrder ?? []
  const unfinished = latest?.seen ? order[order.indexOf(latest.fileIndex) + 1] : latest?.fileIndex
  const wanted = typeof named === 'number' ? named : (unfinished ?? details?.mainFile)
  const found = details && positions && fileAt(details, wanted)
  const file = found && isPlayable(found) ? found : undefined
  useEffect(() => {
    setPlaying(file?.index)
    scrollTo(0, 0)
  }, [file?.index])
  useTitle(file?.name ?? details?.name)

  const nothing =
    details && positions && !isPending && (problems[0] ?? 'There is nothing here that a browser can play.')
  return (
    <main class="guest-page">
      <h1>
        <Name>{file?.name ?? details?.name ?? 'playhead'}</Name>
      </h1>
      <div role="alert">
        {problem && (
          <p class="banner">
            <Icon name="warning" />
            {problem}
          </p>
        )}
      </div>
      {details && file ? (
        <Theatre torrent={details} file={file} live={live} />
      ) : (
        !problem && <p class="message">{fetched.problem ?? (nothing || 'Waiting for the list of files…')}</p>
      )}
      {details && order.length > 1 && <Episodes torrent={details} playing={file} />}
      <Notices />
    </main>
  )
}

function Episodes({ torrent, playing }: { torrent: Watchable; playing?: ApiFile }): VNode {
  const { infoHash, files, viewingOrder } = torrent
  const byIndex = new Map(files.map(file => [file.index, file]))
  const episodes = viewingOrder.flatMap(index => byIndex.get(index) ?? [])
  const listing = useListing(episodes, file => file.path, playing && episodes.indexOf(playing))
  return (
    <nav class="card" aria-label="Episodes">
      <header>
        <h2>
          <Name>{torrent.name}</Name>
        </h2>
        <Search listing={listing} label="Find an episode" />
      </header>
      <ul class="rows">
        {listing.rows.map(file => (
          <li key={file.index} class="row">
            <a class="row-title row-text" href={hrefOf({ infoHash, file: file.index })} aria-current={file === playing}>
              <Name>{file.name}</Name>
            </a>
          </li>
        ))}
      </ul>
      <Pager listing={listing} />
    </nav>
  )
}

/** The event feed is about the whole server, and its places are few, so a guest asks instead. */
function usePolled(infoHash: string, index: number | undefined): { live: Live; problem?: string } {
  const [known, setKnown] = useState<{ status?: GuestStatus; failure?: string; returns: number }>({ returns: 0 })

  useEffect(() => {
    const leaving = new AbortController()
    const { signal } = leaving
    let timer: number | undefined
    async function poll(): Promise<void> {
      const query = index === undefined ? '' : `?file=${index}&cells=${CELLS}`
      try {
        const status = await getJson<GuestStatus>(`api/status${query}`, { signal })
        setKnown(({ failure, returns }) => ({ status, returns: returns + (failure ? 1 : 0) }))
      } catch (error) {
        if (!signal.aborted) setKnown(old => ({ ...old, failure: messageOf(error) }))
      }
      if (!signal.aborted) timer = setTimeout(() => void poll(), POLL_MS)
    }
    void poll()
    return () => {
      leaving.abort()
      clearTimeout(timer)
    }
  }, [index])

  const { status, failure, returns } = known
  const { file, pieces } = status?.file?.index === index ? { ...status } : {}
  const watched = { infoHash, history: [], files: new Map(file && [[file.index, file]]), pieces }
  const stopped = status?.isStopped ? 'The torrent has stopped, so only what has arrived can be played.' : undefined
  return { live: { isLost: failure !== undefined, returns, watched }, problem: failure ?? stopped }
}
