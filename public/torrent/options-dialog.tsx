import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { SEED_LIMITS, SPEED_LIMITS, TORRENT_PRIORITIES } from '../../src/common/limits.js'
import type { TorrentChanges, TorrentSummary } from '../../src/http/api/types.js'
import { Confirm, Dialog } from '../common/dialog.js'
import { formatDuration } from '../common/format.js'
import { Icon } from '../common/icon.js'
import { parseLabels } from '../library/labels.js'
import { api } from '../server/api.js'
import { useFetched } from '../server/use-fetched.js'
import { chosenBy, describe, type Draft, draftOf } from '../settings/drafts.js'
import { Field } from '../settings/field.js'

const TITLE = 'Labels and limits'
const PRIORITY_NAMES = { high: 'High', normal: 'Normal', low: 'Low' }

export function OptionsButton({ torrent }: { torrent: TorrentSummary }): VNode {
  const [isOpen, setOpen] = useState(false)
  return (
    <>
      <button class="button" onClick={() => setOpen(true)}>
        <Icon name="label" />
        {TITLE}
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
  const [drafts, setDrafts] = useState<Partial<Record<string, Draft>>>({})
  const [labelText, setLabelText] = useState<string>()
  const change = (more: TorrentChanges): void => setChanges(old => ({ ...old, ...more }))

  function limitField(name: (typeof SPEED_LIMITS | typeof SEED_LIMITS)[number]): VNode | undefined {
    const field = settings?.fields.find(each => each.name === name)
    if (!details || !field) return undefined
    // The general speed limits always hold as well, so there is nothing to follow.
    const byDefault = field.input === 'rate' ? undefined : `As in the settings (${describe(field.input, field.value)})`
    return (
      <Field
        key={name}
        field={field}
        draft={drafts[name] ?? draftOf(field.input, details[name])}
        byDefault={byDefault}
        onChange={draft => {
          setDrafts(old => ({ ...old, [name]: draft }))
          change({ [name]: chosenBy(field.input, draft) })
        }}
      />
    )
  }

  const save = (): Promise<unknown> =>
    api.change(infoHash, { ...changes, labels: labelText === undefined ? undefined : parseLabels(labelText) })

  return (
    <Dialog title={TITLE} onClose={onClose}>
      <label class="stacked">
        Labels, with commas between
        <input
          class="field"
          defaultValue={labels.join(', ')}
          autocapitalize="off"
          onInput={event => setLabelText(event.currentTarget.value)}
        />
      </label>
      {details && (
        <>
          <label class="stacked">
            Priority, under the general speed limits
            <select
              class="field"
              value={changes.bandwidthPriority ?? details.bandwidthPriority}
              onChange={event => change({ bandwidthPriority: TORRENT_PRIORITIES[event.currentTarget.selectedIndex] })}
            >
              {TORRENT_PRIORITIES.map(priority => (
                <option key={priority} value={priority}>
                  {PRIORITY_NAMES[priority]}
                </option>
              ))}
            </select>
          </label>
          {[...SPEED_LIMITS, ...SEED_LIMITS].map(limitField)}
          <p class="facts">
            So far: a ratio of {details.ratio.toFixed(2)}, and {formatDuration(details.secondsSeeding)} of seeding.
          </p>
        </>
      )}
      {problem && <p class="problem">{problem}</p>}
      <Confirm label="Save" run={save} />
    </Dialog>
  )
}
