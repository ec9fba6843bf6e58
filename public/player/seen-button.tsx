import type { VNode } from 'preact'
import { useRef } from 'preact/hooks'
import { printable } from '../../src/common/printable.js'
import type { ApiFile, ApiPosition } from '../../src/http/api/types.js'
import { Icon } from '../common/icon.js'
import { attempt } from '../common/notices.js'
import { savePosition } from './positions.js'
import './seen-button.css'

interface SeenButtonProps {
  infoHash: string
  file: ApiFile
  position?: ApiPosition
}

export function SeenButton({ infoHash, file, position }: SeenButtonProps): VNode {
  const isSeen = position?.seen ?? false
  // Marking a film drops its place, which a second press gives back.
  const droppedTime = useRef<number>(undefined)

  function toggle(): void {
    attempt(savePosition(infoHash, file.index, { seen: !isSeen, time: droppedTime.current }))
    droppedTime.current = isSeen ? undefined : position?.time
  }

  return (
    <button
      type="button"
      class="icon-button seen-button"
      aria-label={`Mark ${printable(file.name)} as watched`}
      aria-pressed={isSeen}
      title={isSeen ? 'Mark as not watched' : 'Mark as watched'}
      onClick={toggle}
    >
      <Icon name="done" />
    </button>
  )
}
