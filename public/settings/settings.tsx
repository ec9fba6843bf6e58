import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { SEED_LIMITS, type LimitName } from '../../src/common/limits.js'
import type { ApiSettings, SettingChanges } from '../../src/http/api/types.js'
import { attempt, notify } from '../common/notices.js'
import { useTitle } from '../common/use-title.js'
import { api } from '../server/api.js'
import type { Live } from '../server/live.js'
import { useFetched } from '../server/use-fetched.js'
import { LimitField } from './limit-field.js'
import { describeLimit } from './limits.js'
import './settings.css'
import { WebDavCard } from './webdav-card.js'

const SECTIONS: readonly { title: string; about: string; names: readonly LimitName[] }[] = [
  { title: 'Speed', about: 'Over all torrents together.', names: ['downloadLimit', 'uploadLimit'] },
  {
    title: 'Queue',
    about:
      'The rest wait their turn. A film that is being watched never waits, and a download that has stalled makes room.',
    names: ['activeDownloads']
  },
  {
    title: 'Seeding',
    about: 'A torrent stops at the first limit that it reaches, unless it has limits of its own.',
    names: SEED_LIMITS
  },
  { title: 'Disks', about: 'With less than this free, downloads pause until there is room.', names: ['minFreeSpace'] }
]

export function Settings({ live }: { live: Live }): VNode {
  const [saves, setSaves] = useState(0)
  const { value: settings, problem } = useFetched(signal => api.settings(signal), [saves, live.returns])
  const [changes, setChanges] = useState<SettingChanges>({})
  const peerPort = live.status?.peerPort
  useTitle('Settings')

  async function save(): Promise<void> {
    await api.changeSettings(changes)
    setChanges({})
    setSaves(count => count + 1)
    notify('Settings saved')
  }

  if (!settings) return <p class="message">{problem ?? 'Reading the settings…'}</p>
  return (
    <form
      class="settings"
      onSubmit={event => {
        event.preventDefault()
        attempt(save())
      }}
    >
      <div>
        <h1>Settings</h1>
        <p class="facts">
          {settings.saved
            ? 'What you save here outlasts a restart. It wins over a flag or the config file, until that is given a new value.'
            : 'What you save here lasts until playhead stops. Only “playhead serve” keeps it for the next run.'}
        </p>
      </div>
      {SECTIONS.map(({ title, about, names }) => (
        <section key={title} class="card">
          <div>
            <h2>{title}</h2>
            <p class="facts">{about}</p>
          </div>
          {names.map(name => (
            <LimitField
              key={name + JSON.stringify(settings[name])}
              name={name}
              {...sourceOf(name, settings[name])}
              onChange={choice => setChanges(old => ({ ...old, [name]: choice }))}
            />
          ))}
        </section>
      ))}
      {peerPort !== undefined && <p class="facts">Peers connect to port {peerPort}, over TCP and UDP.</p>}
      <WebDavCard />
      <footer>
        <button class="button primary">Save</button>
      </footer>
    </form>
  )
}

function sourceOf(
  name: LimitName,
  { value, source, configured }: ApiSettings[LimitName]
): Pick<Parameters<typeof LimitField>[0], 'initial' | 'byDefault' | 'note'> {
  if (configured === undefined) return { initial: value }
  const limit = describeLimit(name, configured)
  const byDefault = `As configured (${limit})`
  if (source === 'set')
    return { initial: value, byDefault, note: `Set here, in place of ${limit} from a flag or the config file.` }
  return { initial: 'default', byDefault, note: 'From a flag or the config file.' }
}
