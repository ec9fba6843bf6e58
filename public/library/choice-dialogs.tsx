import type { VNode } from 'preact'
import { useId, useState } from 'preact/hooks'
import type { TorrentSummary } from '../../src/http/api/types.js'
import { Confirm, Dialog } from '../common/dialog.js'
import { formatBytes, formatCount, formatNumber } from '../common/format.js'
import { Name } from '../common/name.js'
import { attempt } from '../common/notices.js'
import { locationApi } from '../server/location-api.js'
import { useFetched } from '../server/use-fetched.js'
import { changeAll, moveAll, removeAll } from './choice-actions.js'
import { parseLabels } from './labels.js'

const MAX_NAMED = 5

interface ChoiceDialogProps {
  torrents: readonly TorrentSummary[]
  onClose: () => void
}

export function RemoveDialog({ torrents, onClose }: ChoiceDialogProps): VNode {
  const [withFiles, setWithFiles] = useState(false)
  return (
    <Dialog title={`Remove ${formatCount(torrents.length, 'torrent')}?`} onClose={onClose}>
      <ul>
        {torrents.slice(0, MAX_NAMED).map(({ infoHash, name }) => (
          <li key={infoHash}>
            <Name>{name}</Name>
          </li>
        ))}
        {torrents.length > MAX_NAMED && <li>and {formatNumber(torrents.length - MAX_NAMED)} more</li>}
      </ul>
      <label class="choice">
        <input type="checkbox" checked={withFiles} onChange={event => setWithFiles(event.currentTarget.checked)} />
        Also delete the downloaded files
      </label>
      <Confirm label="Remove" isDanger run={() => attempt(removeAll(torrents, withFiles))} />
    </Dialog>
  )
}

export function LabelsDialog({ torrents, onClose }: ChoiceDialogProps): VNode {
  const [typed, setTyped] = useState('')
  const [removeLabels, setRemoved] = useState<string[]>([])
  const present = [...new Set(torrents.flatMap(({ labels }) => labels))].sort((a, b) => a.localeCompare(b))

  function save(): Promise<void> {
    const addLabels = parseLabels(typed)
    // None may end up with too many.
    for (const { labels } of torrents)
      parseLabels([...labels.filter(each => !removeLabels.includes(each)), typed].join())
    return changeAll(torrents, { addLabels, removeLabels }, 'Changed the labels of')
  }

  return (
    <Dialog title={`Labels of ${formatCount(torrents.length, 'torrent')}`} onClose={onClose}>
      <label class="stacked">
        Labels to add, with commas between
        <input
          class="field"
          value={typed}
          autocapitalize="off"
          onInput={event => setTyped(event.currentTarget.value)}
        />
      </label>
      {present.map(label => (
        <label key={label} class="choice">
          <input
            type="checkbox"
            checked={removeLabels.includes(label)}
            onChange={({ currentTarget: { checked } }) =>
              setRemoved(old => (checked ? [...old, label] : old.filter(other => other !== label)))
            }
          />
          <span>
            Take off <Name>{label}</Name>
          </span>
        </label>
      ))}
      <Confirm label="Save" run={save} />
    </Dialog>
  )
}

export function FolderDialog({ torrents, onClose }: ChoiceDialogProps): VNode {
  const folders = useFetched(locationApi.folders, []).value?.folders ?? []
  const [typed, setTyped] = useState<string>()
  const folder = typed ?? folders[0]?.path ?? ''
  const listId = useId()

  return (
    <Dialog title={`Move the files of ${formatCount(torrents.length, 'torrent')}`} onClose={onClose}>
      <label class="stacked">
        To the folder
        <input
          class="field"
          value={folder}
          list={listId}
          required
          autocapitalize="off"
          spellcheck={false}
          onInput={event => setTyped(event.currentTarget.value)}
        />
      </label>
      <datalist id={listId}>
        {folders.map(({ path }) => (
          <option key={path} value={path} />
        ))}
      </datalist>
      {folders.map(({ path, free }) => (
        <p key={path} class="facts">
          <Name>{path}</Name>
          {free !== undefined && `: ${formatBytes(free)} free`}
        </p>
      ))}
      <Confirm label="Move" run={() => moveAll(torrents, folder)} />
    </Dialog>
  )
}
