import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { SEED_LIMITS } from '../../src/common/limits.js'
import type { TorrentChanges, TorrentSummary } from '../../src/http/api/types.js'
import { Dialog } from '../common/dialog.js'
import { formatDuration } from '../common/format.js'
import { Icon } from '../common/icon.js'
import { attempt } from '../common/notices.js'
import { api } from '../server/api.js'
import { useFetched } from '../server/use-fetched.js'
import { LimitField } from '../settings/limit-field.js'
import { describeLimit } from '../settings/limits.js'

export function OptionsButton({ torrent }: { torrent: TorrentSummary }): VNode {
  const [isOpen, setOpen] = useState(false)
  return (
    <>
      <button class="button" onClick={() => setOpen(true)}>
        <Icon name="label" />
        Labels and seeding
      </button>
      {isOpen && <OptionsDialog torrent={torrent} onClose={() => setOpen(false)} />}
    </>
  )
}

function OptionsDialog({ torrent, onClose }: { torrent: TorrentSummary; onClose: () => void }): VNode {
  const { infoHash, labels } = torrent
  const { value, problem } = useFetched(
    signal => Promise.all([api.torrent(infoHash, signal), api.settings(signal)]),
    []
  )
  const [details, settings] = value ?? []
  const [changes, setChanges] = useState<TorrentChanges>({})
  const change = (more: TorrentChanges): void => setChanges(old => ({ ...old, ...more }))

  return (
    <Dialog title="Labels and seeding" onClose={onClose}>
      <label class="stacked">
        Labels, with commas between
        <input
          class="field"
          defaultValue={labels.join(', ')}
          autocapitalize="off"
          onInput={event => change({ labels: event.currentTarget.value.split(',').filter(label => label.trim()) })}
        />
      </label>
      {problem && <p class="problem">{problem}</p>}
      {details && settings && (
        <>
          {SEED_LIMITS.map(name => (
            <LimitField
              key={name}
              name={name}
              initial={details[name]}
              byDefault={`As in the settings (${describeLimit(name, settings[name].value)})`}
              onChange={choice => change({ [name]: choice })}
            />
          ))}
          <p class="facts">
            So far: a ratio of {details.ratio.toFixed(2)}, and {formatDuration(details.secondsSeeding)} of seeding.
          </p>
        </>
      )}
      <footer>
        {/* Enter presses the first button that submits. */}
        <button class="button" type="button" onClick={event => event.currentTarget.closest('dialog')?.close()}>
          Cancel
        </button>
        <button
          class="button primary"
          onClick={event => event.currentTarget.form?.checkValidity() && attempt(api.change(infoHash, changes))}
        >
          Save
        </button>
      </footer>
    </Dialog>
  )
}
