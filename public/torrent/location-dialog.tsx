import type { VNode } from 'preact'
import { useId, useRef, useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import { describePaths } from '../../src/common/kept-files.js'
import { formatBytes } from '../../src/common/units.js'
import type { TorrentSummary } from '../../src/http/api/types.js'
import { Dialog } from '../common/dialog.js'
import { Icon } from '../common/icon.js'
import { Name } from '../common/name.js'
import { attempt, notify } from '../common/notices.js'
import { locationApi, tellOfKept } from '../server/location-api.js'
import { useFetched } from '../server/use-fetched.js'
import { describeMove } from '../swarm/phrases.js'

interface LocationProps {
  torrent: TorrentSummary
}

export function LocationButton({ torrent }: LocationProps): VNode {
  const [isOpen, setOpen] = useState(false)
  return (
    <>
      <button class="button" onClick={() => setOpen(true)}>
        <Icon name="folder" />
        Folder
      </button>
      {isOpen && <LocationDialog torrent={torrent} onClose={() => setOpen(false)} />}
    </>
  )
}

/** It stays open until the change is made, so that a refusal loses nothing that was typed. A move goes on if it is closed. */
function LocationDialog({ torrent, onClose }: LocationProps & { onClose: () => void }): VNode {
  const { infoHash, moving } = torrent
  const [changes, setChanges] = useState(0)
  const { value, problem } = useFetched(
    signal => Promise.all([locationApi.get(infoHash, signal), locationApi.folders(signal)]),
    [changes]
  )
  const [location, list] = value ?? []
  const [typed, setTyped] = useState<string>()
  const [move, setMove] = useState(!torrent.missingFiles)
  const [refusal, setRefusal] = useState<string>()
  const [isBusy, setBusy] = useState(false)
  const field = useRef<HTMLInputElement>(null)
  const listId = useId()
  const folder = typed ?? location?.dir ?? ''
  const found = location?.foundFiles ?? []

  function apply(event: Event): void {
    event.preventDefault()
    setRefusal(undefined)
    setBusy(true)
    const done = (): void => {
      notify(move ? 'The files have been moved' : 'The folder has been changed')
      field.current?.closest('dialog')?.close()
    }
    const refused = (error: unknown): void =>
      field.current ? setRefusal(messageOf(error)) : notify(messageOf(error), 'problem')
    void locationApi
      .set(infoHash, folder, move)
      .then(tellOfKept)
      .then(done, refused)
      .finally(() => setBusy(false))
  }

  return (
    <Dialog title="Folder" onClose={onClose}>
      <label class="stacked">
        Where its files are to be
        <input
          ref={field}
          class="field"
          value={folder}
          list={listId}
          autocapitalize="off"
          spellcheck={false}
          onInput={event => setTyped(event.currentTarget.value)}
        />
      </label>
      <datalist id={listId}>
        {list?.folders.map(({ path }) => (
          <option key={path} value={path} />
        ))}
      </datalist>
      {list?.folders.map(({ path, free }) => (
        <p key={path} class="facts">
          <Name>{path}</Name>
          {free !== undefined && `: ${formatBytes(free)} free`}
        </p>
      ))}
      <label class="choice">
        <input type="radio" name="move" checked={move} onChange={() => setMove(true)} />
        Move the files there
      </label>
      <label class="choice">
        <input type="radio" name="move" checked={!move} onChange={() => setMove(false)} />
        The files are there already
      </label>
      {found.length > 0 && (
        <>
          <p class="facts">
            playhead did not write <Name>{describePaths(found)}</Name>, and so would neither change nor delete{' '}
            {found.length === 1 ? 'it' : 'them'}.
          </p>
          <button
            class="button"
            type="button"
            onClick={() => attempt(locationApi.ownFiles(infoHash).then(() => setChanges(count => count + 1)))}
          >
            Treat as this torrent’s own
          </button>
        </>
      )}
      <p class={moving ? 'facts' : 'problem'} role="status">
        {moving ? describeMove(moving) : (refusal ?? problem)}
      </p>
      <footer>
        <button class="button" type="button" onClick={event => event.currentTarget.closest('dialog')?.close()}>
          Close
        </button>
        <button
          class="button primary"
          disabled={isBusy || !!moving || !folder || folder === location?.dir}
          onClick={apply}
        >
          {move ? 'Move' : 'Look there'}
        </button>
      </footer>
    </Dialog>
  )
}
