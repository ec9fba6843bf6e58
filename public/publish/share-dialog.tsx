import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { formatCopies } from '../../src/common/units.js'
import type { TorrentDetails, TorrentSummary } from '../../src/http/api/types.js'
import { copyLink } from '../common/clipboard.js'
import { Dialog } from '../common/dialog.js'
import { Icon, IconButton } from '../common/icon.js'
import { api } from '../server/api.js'
import { useFetched } from '../server/use-fetched.js'
import './publish.css'

interface ShareProps {
  torrent: TorrentSummary
  details: TorrentDetails
}

export function ShareButton(props: ShareProps): VNode {
  const [isOpen, setOpen] = useState(false)
  return (
    <>
      <button class="button" onClick={() => setOpen(true)}>
        <Icon name="upload" />
        Share
      </button>
      {isOpen && <ShareDialog {...props} onClose={() => setOpen(false)} />}
    </>
  )
}

function ShareDialog({ torrent, details, onClose }: ShareProps & { onClose: () => void }): VNode {
  // The trackers, which are in the magnet link, may have been edited since the page opened.
  const { value } = useFetched(signal => Promise.all([api.torrent(torrent.infoHash, signal), api.status()]), [])
  const [{ magnet, watchOnlyUrl }, status] = value ?? [details]
  const isLocal = /^(localhost|127\..*|\[::1\])$/.test(new URL(watchOnlyUrl).hostname)

  return (
    <Dialog title="Share" onClose={onClose}>
      <LinkField label="Magnet link" url={magnet} advice="It opens in any BitTorrent client." />
      <p class="facts">
        {magnet.includes('&tr=') && 'It names the trackers, with any passkey of yours. '}
        <a href={`api/torrents/${torrent.infoHash}/torrent`} download>
          Save the .torrent
        </a>
      </p>
      <p class="facts">
        {`${formatCopies(torrent.uploaded, torrent.length)} sent. `}
        {status?.reachability.message}
      </p>
      <LinkField label="Watch-only link" url={watchOnlyUrl} advice="It opens in a browser." />
      <p class="facts">
        It opens the player for this torrent and nothing else, and every viewer streams from this server.
        {isLocal &&
          ' This one works only on this machine; copy it where the page is open under the address that others use.'}
      </p>
      <footer>
        <button class="button primary">Done</button>
      </footer>
    </Dialog>
  )
}

function LinkField({ label, url, advice }: { label: string; url: string; advice: string }): VNode {
  return (
    <div class="link-field">
      <label class="stacked">
        {label}
        <input class="field" readOnly value={url} onFocus={event => event.currentTarget.select()} />
      </label>
      <IconButton icon="link" label={`Copy the ${label.toLowerCase()}`} onClick={() => copyLink(url, advice)} />
    </div>
  )
}
