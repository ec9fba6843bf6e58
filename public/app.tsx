import type { VNode } from 'preact'
import { useLayoutEffect, useRef } from 'preact/hooks'
import { describeRoute } from '../src/common/route-words.js'
import './app.css'
import { Icon } from './common/icon.js'
import { Notices } from './common/notices.js'
import { DropZone } from './library/drop-zone.js'
import { Library } from './library/library.js'
import { hrefOf, useRoute } from './route.js'
import { useLive } from './server/live.js'
import { Settings } from './settings/settings.js'
import { Rates } from './swarm/rates.js'
import { TorrentView } from './torrent/torrent-view.js'

export function App(): VNode {
  const { infoHash, file, label, isSettings } = useRoute()
  const live = useLive(infoHash, file === 'play' ? undefined : file)
  const route = live.isLost ? undefined : live.status?.route
  const way = route && describeRoute(route)
  const main = useRef<HTMLElement>(null)

  // The link that was followed may have been unmounted, which loses the keyboard focus.
  useLayoutEffect(() => {
    scrollTo(0, 0)
    if (!main.current?.contains(document.activeElement)) main.current?.focus({ preventScroll: true })
  }, [infoHash, file, isSettings])

  return (
    <>
      <header class="masthead">
        <a class="brand" href={hrefOf({})}>
          <img src="assets/icon.svg" alt="" width="26" height="26" />
          playhead
        </a>
        {(infoHash ?? isSettings) && (
          <a class="button quiet" href={hrefOf({})}>
            <Icon name="back" />
            Torrents
          </a>
        )}
        {way && <p class="way-out">{way}</p>}
        {live.status && !live.isLost && <Rates {...live.status} />}
        <a class="icon-button" href={hrefOf({ isSettings: true })} aria-label="Settings" title="Settings">
          <Icon name="settings" />
        </a>
      </header>
      <main ref={main} tabIndex={-1}>
        <div role="alert">
          {route?.problem && (
            <p class="banner">
              <Icon name="warning" />
              {route.problem}
            </p>
          )}
          {live.isLost && (
            <p class="banner">
              <Icon name="warning" />
              The server is not answering. This page will carry on as soon as it is back.
            </p>
          )}
        </div>
        {!live.torrents ? (
          <p class="message">Connecting to the server…</p>
        ) : isSettings ? (
          <Settings live={live} />
        ) : infoHash ? (
          <TorrentView key={infoHash} infoHash={infoHash} playing={file} live={live} />
        ) : (
          <Library torrents={[...live.torrents.values()]} label={label} />
        )}
      </main>
      <DropZone />
      <Notices />
    </>
  )
}
