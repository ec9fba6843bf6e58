import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { describePaths } from '../../src/common/kept-files.js'
import type { TorrentSummary } from '../../src/http/api/types.js'
import { Dialog } from '../common/dialog.js'
import { IconButton } from '../common/icon.js'
import { Name } from '../common/name.js'
import { attempt } from '../common/notices.js'
import { backToList, go } from '../route.js'
import { api } from '../server/api.js'
import { locationApi, tellOfKept } from '../server/location-api.js'
import { useFetched } from '../server/use-fetched.js'

export function PauseButton({ torrent: { infoHash, paused } }: { torrent: TorrentSummary }): VNode {
  return (
    <IconButton
      icon={paused ? 'play' : 'pause'}
      label={paused ? 'Resume torrent' : 'Pause torrent'}
      onClick={() => attempt(api.change(infoHash, { paused: !paused }))}
    />
  )
}

/** Shows only while the torrent is queued. */
export function QueueButton({ torrent: { infoHash, queued } }: { torrent: TorrentSummary }): VNode | null {
  if (!queued) return null
  return (
    <IconButton
      icon="first"
      label="Download first"
      onClick={() => attempt(api.change(infoHash, { queuePosition: 0 }))}
    />
  )
}

export function RecheckButton({ torrent: { infoHash, ready, state } }: { torrent: TorrentSummary }): VNode {
  return (
    <IconButton
      icon="recheck"
      label="Recheck files"
      disabled={!ready || state === 'checking'}
      onClick={() => attempt(api.recheck(infoHash))}
    />
  )
}

/** Shows only while the torrent waits for files that have gone. */
export function FetchMissingButton({ torrent }: { torrent: TorrentSummary }): VNode | null {
  if (!torrent.missingFiles) return null
  return (
    <button class="button" onClick={() => attempt(api.fetchMissing(torrent.infoHash))}>
      Fetch what is missing
    </button>
  )
}

export function RemoveButton({ torrent }: { torrent: TorrentSummary }): VNode {
  const [isAsking, setAsking] = useState(false)
  return (
    <>
      <IconButton icon="remove" label="Remove torrent" onClick={() => setAsking(true)} />
      {isAsking && <RemoveDialog torrent={torrent} onClose={() => setAsking(false)} />}
    </>
  )
}

function RemoveDialog({ torrent, onClose }: { torrent: TorrentSummary; onClose: () => void }): VNode {
  const [withFiles, setWithFiles] = useState(false)
  const [withFound, setWithFound] = useState(false)
  const { infoHash } = torrent
  const found = useFetched(signal => locationApi.get(infoHash, signal), []).value?.foundFiles ?? []

  function remove(): void {
    const owning = withFiles && withFound ? locationApi.ownFiles(infoHash) : Promise.resolve()
    attempt(owning.then(() => locationApi.remove(infoHash, withFiles)).then(tellOfKept))
    go(backToList())
  }

  return (
    <Dialog title="Remove this torrent?" onClose={onClose}>
      <p>
        <Name>{torrent.name}</Name>
      </p>
      <label class="choice">
        <input type="checkbox" checked={withFiles} onChange={event => setWithFiles(event.currentTarget.checked)} />
        Also delete its downloaded files
      </label>
      {withFiles && found.length > 0 && (
        <label class="choice">
          <input type="checkbox" checked={withFound} onChange={event => setWithFound(event.currentTarget.checked)} />
          <span>
            And those that playhead did not write: <Name>{describePaths(found)}</Name>
          </span>
        </label>
      )}
      <footer>
        <button class="button">Cancel</button>
        <button class="button danger" onClick={remove}>
          Remove
        </button>
      </footer>
    </Dialog>
  )
}
