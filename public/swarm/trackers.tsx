import type { VNode } from 'preact'
import { useRef, useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import { trackerHost } from '../../src/common/tracker-host.js'
import type { ApiStats, TrackerEdit } from '../../src/http/api/types.js'
import { Dialog } from '../common/dialog.js'
import { formatCount, formatDuration, joinFacts } from '../common/format.js'
import { IconButton } from '../common/icon.js'
import { Name } from '../common/name.js'
import { attempt, notify } from '../common/notices.js'
import { trackersApi } from '../server/trackers-api.js'
import './trackers.css'

type Tracker = ApiStats['trackers'][number]

/** Only hosts are shown, since a URL may hold a passkey. */
export function Trackers({ infoHash, trackers }: { infoHash: string; trackers: Tracker[] }): VNode {
  const [editing, setEditing] = useState<{ url?: string }>()
  const summary = useRef<HTMLElement>(null)
  const working = trackers.filter(tracker => tracker.state === 'working')
  const isRunning = trackers.some(tracker => tracker.state !== 'stopped')

  function close(): void {
    setEditing(undefined)
    // The row that opened the dialog may have gone.
    setTimeout(() => summary.current?.focus())
  }

  return (
    <details class="trackers">
      <summary ref={summary}>
        {trackers.length > 0
          ? `${working.length} of ${formatCount(trackers.length, 'tracker')} working`
          : 'No trackers'}
      </summary>
      <ul>
        {trackers.map(tracker => (
          <li key={tracker.url}>
            <div>
              <Name>{trackerHost(tracker.url)}</Name>
              <p class={tracker.refused ? 'facts problem' : 'facts'}>
                <Name>{describeAnswer(tracker)}</Name>
              </p>
              <p class="facts">{describeTimes(tracker)}</p>
            </div>
            <IconButton icon="adjust" label={`Edit ${trackerHost(tracker.url)}`} onClick={() => setEditing(tracker)} />
          </li>
        ))}
      </ul>
      <div class="buttons">
        <button class="button" onClick={() => setEditing({})}>
          Add a tracker
        </button>
        {isRunning && (
          <button class="button" onClick={() => attempt(trackersApi.announce(infoHash))}>
            Announce now
          </button>
        )}
      </div>
      {editing && <TrackerDialog infoHash={infoHash} url={editing.url} onClose={close} />}
    </details>
  )
}

function describeAnswer({ state, message, refused, peers }: Tracker): string {
  if (refused) return `Refused: ${message}`
  return joinFacts(state === 'working' ? formatCount(peers, 'peer') : state, message)
}

function describeTimes({ lastAnnounceAt: last, nextAnnounceAt: next }: Tracker): string {
  const span = (milliseconds: number): string => formatDuration(Math.max(1, Math.round(milliseconds / 1000)))
  const now = Date.now()
  return joinFacts(
    last !== undefined && `Asked ${span(now - last)} ago`,
    next !== undefined && `next in ${span(next - now)}`
  )
}

/** Without `url`, it adds one. */
function TrackerDialog({ infoHash, url, onClose }: { infoHash: string; url?: string; onClose: () => void }): VNode {
  const field = useRef<HTMLInputElement>(null)
  const everywhere = useRef<HTMLInputElement>(null)
  const [problem, setProblem] = useState<string>()

  async function send(edit: TrackerEdit): Promise<void> {
    if (everywhere.current?.checked) {
      const { changed } = await trackersApi.editAll(edit)
      notify(`Changed ${formatCount(changed.length, 'torrent')}.`)
    } else await trackersApi.edit(infoHash, edit)
  }

  /** The dialog stays, with what was typed, until the change is saved. */
  function apply(event: Event, edit: TrackerEdit): void {
    event.preventDefault()
    send(edit).then(onClose, (error: unknown) => setProblem(messageOf(error)))
  }

  function save(event: Event): void {
    const to = field.current?.value ?? ''
    apply(event, url === undefined ? { add: [to] } : { replace: { from: url, to } })
  }

  return (
    <Dialog title={url === undefined ? 'Add a tracker' : 'Edit the tracker'} onClose={onClose}>
      <label class="stacked">
        Its URL
        <input ref={field} class="field" defaultValue={url} autocapitalize="off" spellcheck={false} />
      </label>
      <label class="choice">
        <input ref={everywhere} type="checkbox" />
        {url === undefined ? 'To every public torrent' : 'In every torrent that has it'}
      </label>
      <p class="problem" role="status">
        {problem}
      </p>
      <footer>
        {url !== undefined && (
          <button class="button" type="button" onClick={event => apply(event, { remove: [url] })}>
            Remove
          </button>
        )}
        <button class="button" type="button" onClick={onClose}>
          Cancel
        </button>
        <button class="button primary" onClick={save}>
          Save
        </button>
      </footer>
    </Dialog>
  )
}
