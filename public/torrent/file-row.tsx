import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { printable } from '../../src/common/printable.js'
import type { ApiFile, ApiPosition } from '../../src/http/api/types.js'
import { copyLink } from '../common/clipboard.js'
import { formatBytes, formatClock, formatPercent, joinFacts } from '../common/format.js'
import { Icon, IconButton } from '../common/icon.js'
import { Name } from '../common/name.js'
import { attempt } from '../common/notices.js'
import { SeenButton } from '../player/seen-button.js'
import { hrefOf } from '../route.js'
import { api } from '../server/api.js'
import type { FileProgress } from '../server/live.js'
import { folderOf, isPlayable } from './files.js'

interface FileRowProps {
  infoHash: string
  file: ApiFile
  progress: FileProgress
  position?: ApiPosition
  isPlaying: boolean
}

export function FileRow({ infoHash, file, progress, position, isPlaying }: FileRowProps): VNode {
  const name = printable(file.name)
  const folder = folderOf(file)
  const viewing =
    position && joinFacts(position.seen && 'Watched', position.time > 0 && `Stopped at ${formatClock(position.time)}`)

  return (
    <li class={isPlaying ? 'row file-row playing' : 'row file-row'}>
      <Icon name={isPlayable(file) ? 'play' : 'file'} />
      <div class="row-text">
        {isPlayable(file) ? (
          <a class="row-title" href={hrefOf({ infoHash, file: file.index })} aria-current={isPlaying}>
            <Name>{file.name}</Name>
          </a>
        ) : (
          <Name>{file.name}</Name>
        )}
        <p class="facts">
          {folder && (
            <>
              <Name>{folder}</Name>
              {' · '}
            </>
          )}
          {joinFacts(formatBytes(file.length), describeHeld(file, progress), isPlaying ? 'Playing' : viewing)}
        </p>
      </div>
      <div class="file-actions">
        <WantedBox name={name} isWanted={progress.priority > 0} save={on => api.setWanted(infoHash, file.index, on)} />
        {isPlayable(file) && <SeenButton infoHash={infoHash} file={file} position={position} />}
        <IconButton icon="link" label={`Copy the link to ${name}`} onClick={() => copyLink(file.url)} />
        <a class="icon-button" href={file.url} download aria-label={`Save ${name}`} title="Save to this device">
          <Icon name="save" />
        </a>
      </div>
    </li>
  )
}

function describeHeld({ length }: ApiFile, { verifiedBytes, priority }: FileProgress): string | false {
  if (verifiedBytes === length) return 'Complete'
  const share = verifiedBytes / length
  // A skipped file often has a sliver, from a piece that it shares with its neighbour.
  return (priority > 0 || share >= 0.01) && `${formatPercent(share)} held`
}

interface WantedBoxProps {
  name: string
  isWanted: boolean
  save: (isWanted: boolean) => Promise<unknown>
}

/** It changes at the click, before the server answers, and changes back if the server refuses. */
function WantedBox({ name, isWanted, save }: WantedBoxProps): VNode {
  const [isChecked, setChecked] = useState(isWanted)
  useEffect(() => setChecked(isWanted), [isWanted])

  function choose(checked: boolean): void {
    setChecked(checked)
    const saving = save(checked)
    saving.catch(() => setChecked(!checked))
    attempt(saving)
  }

  return (
    <label class="choice">
      <input
        type="checkbox"
        aria-label={`Download ${name}`}
        checked={isChecked}
        onChange={event => choose(event.currentTarget.checked)}
      />
      Download
    </label>
  )
}
