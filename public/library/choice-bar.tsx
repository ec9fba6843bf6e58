import type { ComponentChildren, VNode } from 'preact'
import { useState } from 'preact/hooks'
import { formatCount, formatNumber } from '../common/format.js'
import { Icon, type IconName } from '../common/icon.js'
import { attempt } from '../common/notices.js'
import { changeAll, recheckAll, runs } from './choice-actions.js'
import { FolderDialog, LabelsDialog, RemoveDialog } from './choice-dialogs.js'
import type { Choice } from './use-choice.js'

interface ChoiceBarProps {
  choice: Choice
  /** How many could be chosen. */
  among: number
  /** Shown while none is. */
  children: ComponentChildren
}

/** Chooses all torrents or none, and acts on those that are chosen. */
export function ChoiceBar({ choice: { torrents, setAll }, among, children }: ChoiceBarProps): VNode {
  const [hasMore, setMore] = useState(false)
  // A dialog goes on with the torrents that it named, whatever the list does behind it.
  const [asking, setAsking] = useState<{ Ask: typeof RemoveDialog; torrents: Choice['torrents'] }>()
  const run = runs.use().at(-1)
  const count = torrents.length
  const button = (icon: IconName, label: string, onClick: () => void): VNode => (
    <button class="button quiet" onClick={onClick}>
      <Icon name={icon} />
      {label}
    </button>
  )
  const change = (icon: IconName, label: string, changes: Parameters<typeof changeAll>[1], done: string): VNode =>
    button(icon, label, () => attempt(changeAll(torrents, changes, done)))

  return (
    <div class={count > 0 || run ? 'choice-bar in-use' : 'choice-bar'}>
      <label class="choice">
        <input
          type="checkbox"
          checked={count > 0 && count === among}
          indeterminate={count > 0 && count < among}
          onClick={() => setAll(count === 0)}
        />
        {count > 0 ? `${formatNumber(count)} chosen` : `Choose all ${formatNumber(among)}`}
      </label>
      {count === 0 ? (
        children
      ) : (
        <div class="buttons" role="group" aria-label={`For the ${formatCount(count, 'chosen torrent')}`}>
          {change('play', 'Resume', { paused: false }, 'Resumed')}
          {change('pause', 'Pause', { paused: true }, 'Paused')}
          {button('label', 'Labels', () => setAsking({ Ask: LabelsDialog, torrents }))}
          {button('remove', 'Remove', () => setAsking({ Ask: RemoveDialog, torrents }))}
          <button class="button quiet" aria-expanded={hasMore} onClick={() => setMore(!hasMore)}>
            <Icon name={hasMore ? 'minus' : 'plus'} />
            {hasMore ? 'Less' : 'More'}
          </button>
        </div>
      )}
      {count > 0 && hasMore && (
        <div class="buttons line">
          {change('save', 'Download every file', { select: 'all' }, 'Chose every file of')}
          {change('up', 'First in the queue', { queue: 'top' }, 'Moved up')}
          {change('down', 'Last in the queue', { queue: 'bottom' }, 'Moved down')}
          {button('folder', 'Move files', () => setAsking({ Ask: FolderDialog, torrents }))}
          {button('recheck', 'Recheck', () => attempt(recheckAll(torrents)))}
        </div>
      )}
      {run && (
        <p class="buttons line facts">
          {`${run.doing}: ${formatNumber(run.done)} of ${formatNumber(run.count)} done`}
          {button('close', 'Stop', run.stop)}
        </p>
      )}
      {asking && <asking.Ask torrents={asking.torrents} onClose={() => setAsking(undefined)} />}
    </div>
  )
}
