import type { VNode } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import { Dialog } from '../common/dialog.js'
import { formatBytes, formatPercent } from '../common/format.js'
import { Icon, IconButton } from '../common/icon.js'
import { Pager, Search, useListing } from '../common/listing.js'
import { Name } from '../common/name.js'
import { notify } from '../common/notices.js'
import { go } from '../route.js'
import { publishingApi } from '../server/publishing-api.js'
import { useFetched } from '../server/use-fetched.js'
import './publish.css'

const PROGRESS_MS = 500

export function CreateButton(): VNode {
  const [isOpen, setOpen] = useState(false)
  return (
    <div class="create-button">
      <button class="button quiet" onClick={() => setOpen(true)}>
        <Icon name="upload" />
        Share files of your own
      </button>
      {isOpen && <CreateDialog onClose={() => setOpen(false)} />}
    </div>
  )
}

function CreateDialog({ onClose }: { onClose: () => void }): VNode {
  const [path, setPath] = useState<string>()
  const [state, setState] = useState<{ hashing?: string; problem?: string }>({})
  const trackerField = useRef<HTMLTextAreaElement>(null)
  const privateBox = useRef<HTMLInputElement>(null)
  const [closing] = useState(() => new AbortController())
  useEffect(() => () => closing.abort(), [])

  function create(event: Event): void {
    event.preventDefault()
    if (state.hashing !== undefined) return
    const trackers = trackerField.current?.value.split(/\s+/).filter(Boolean) ?? []
    const isPrivate = privateBox.current?.checked
    if (path === undefined) return setState({ problem: 'Choose a file or folder first.' })
    if (isPrivate && trackers.length === 0)
      return setState({ problem: 'Peers find a private torrent only by a tracker.' })
    setState({ hashing: path })
    publishingApi.create({ path, trackers, private: isPrivate }, closing.signal).then(
      ({ infoHash }) => {
        notify('It is being seeded. “Share” has its links.')
        go({ infoHash })
      },
      (error: unknown) => setState({ problem: messageOf(error) })
    )
  }

  return (
    <Dialog title="Make a torrent" onClose={onClose}>
      <Picker chosen={path} onChoose={setPath} />
      <label class="stacked">
        Trackers, one a line (optional)
        <textarea ref={trackerField} class="field lines" rows={2} autocapitalize="off" spellcheck={false} />
      </label>
      <label class="choice">
        <input ref={privateBox} type="checkbox" />
        Private: found only through the trackers
      </label>
      <p class={state.problem ? 'problem' : 'facts'} role="status">
        {state.hashing === undefined ? state.problem : <Progress path={state.hashing} />}
      </p>
      <footer>
        <button class="button" type="button" onClick={onClose}>
          Cancel
        </button>
        <button class="button primary" aria-disabled={state.hashing !== undefined} onClick={create}>
          Make and seed
        </button>
      </footer>
    </Dialog>
  )
}

interface PickerProps {
  chosen: string | undefined
  onChoose: (path: string | undefined) => void
}

function Picker({ chosen, onChoose }: PickerProps): VNode {
  const [trail, setTrail] = useState<string[]>([])
  const folder = trail.at(-1) ?? ''
  const { value, problem } = useFetched(signal => publishingApi.folder(folder, signal), [folder])
  const listing = useListing(value?.entries ?? [], entry => entry.name)
  const frame = useRef<HTMLFieldSetElement>(null)

  function open(paths: string[]): void {
    setTrail(paths)
    listing.search('')
    onChoose(undefined)
    // The button that was pressed is about to go.
    frame.current?.focus()
  }

  return (
    <fieldset ref={frame} class="picker" tabIndex={-1}>
      <legend>
        In <Name>{folder || 'the server’s download folder'}</Name>
      </legend>
      {trail.length > 0 && (
        <button class="button quiet" type="button" onClick={() => open(trail.slice(0, -1))}>
          <Icon name="back" />
          Up
        </button>
      )}
      <Search listing={listing} label="Find a file or folder" />
      {problem && <p class="problem">{problem}</p>}
      {value?.entries.length === 0 && <p class="facts">It is empty. Copy what you want to share into it.</p>}
      <ul>
        {listing.rows.map(({ name, path, isFolder }) => (
          <li key={path}>
            <label class="choice">
              <input type="radio" name="path" checked={path === chosen} onChange={() => onChoose(path)} />
              <Name>{name}</Name>
            </label>
            {isFolder && <IconButton icon="forward" label={`Look in ${name}`} onClick={() => open([...trail, path])} />}
          </li>
        ))}
      </ul>
      {listing.isSearchable && <Pager listing={listing} />}
    </fieldset>
  )
}

function Progress({ path }: { path: string }): VNode {
  const [ticks, setTicks] = useState(0)
  const { value } = useFetched(signal => publishingApi.hashing(signal), [ticks])
  useEffect(() => {
    const timer = setTimeout(() => setTicks(ticks + 1), PROGRESS_MS)
    return () => clearTimeout(timer)
  }, [value])

  const { hashedBytes = 0, totalBytes = 0 } = value?.hashing.find(each => each.path === path) ?? {}
  if (totalBytes === 0) return <>Reading the files…</>
  return <>{`Reading the files: ${formatPercent(hashedBytes / totalBytes)} of ${formatBytes(totalBytes)}`}</>
}
