import type { VNode } from 'preact'
import { useLayoutEffect, useRef } from 'preact/hooks'
import { describeRoute } from '../src/common/route-words.js'
import './app.css'
import { focusOn } from './common/focus.js'
import { Icon, IconButton } from './common/icon.js'
import { attempt, Notices } from './common/notices.js'
import { DropZone } from './library/drop-zone.js'
import { Library } from './library/library.js'
import { backToList, hrefOf, useRoute } from './route.js'
import { request } from './server/api.js'
import { useLive } from './server/live.js'
import { Settings } from './settings/settings.js'
import { Rates } from './swarm/rates.js'
import { TorrentView } from './torrent/torrent-view.js'

export function App(): VNode {
  const { infoHash, file, list = {}, isSettings } = useRoute()
  const live = useLive(infoHash, file === 'play' ? undefined : file)
  const route = live.isLost ? undefined : live.status?.route
  const way = route && describeRoute(route)
  const main = useRef<HTMLElement>(null)
  const lastOpened = useRef<string | undefined>(undefined)

  // The link that was followed may have been unmounted, which loses the keyboard focus. Back in the list, it goes to the row that was left.
  useLayoutEffect(() => {
    const row = main.current?.querySelector(`.torrent-row a[href="${hrefOf({ infoHash: lastOpened.current })}"]`)
    lastOpened.current = infoHash
    scrollTo(0, 0)
    if (row) focusOn(row)
    else if (!main.current?.contains(document.activeElement)) main.current?.focus({ preventScroll: true })
  }, [infoHash, file, isSettings])

  return (
    <>
      <header class="masthead">
        <a class="brand" href={hrefOf({})}>
          <img src="assets/icon.svg" alt="" width="26" height="26" />
          <span>playhead</span>
        </a>
        {(infoHash ?? isSettings) && (
          <a class="button quiet" href={hrefOf(backToList())}>
            <Icon name="back" />
            Torrents
          </a>
        )}
        {way && <p class="way-out">{way}</p>}
        {live.status && !live.isLost && <Rates {...live.status} />}
        <a class="icon-button" href={hrefOf({ isSettings: true })} aria-label="Settings" title="Settings">
          <Icon name="settings" />
        </a>
        {'signedIn' in document.body.dataset && (
          <IconButton icon="leave" label="Sign out" onClick={() => attempt(signOut())} />
        )}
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
          <Library byHash={live.torrents} view={list} />
        )}
      </main>
      <DropZone />
      <Notices />
    </>
  )
}

async function signOut(): Promise<void> {
  await request('sign-out', { method: 'POST' })
  location.reload()
}
