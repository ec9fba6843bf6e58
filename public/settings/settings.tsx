import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import { SECTIONS } from '../../src/common/setting-form.js'
import type { SettingField } from '../../src/http/api/types.js'
import { notify } from '../common/notices.js'
import { useTitle } from '../common/use-title.js'
import { api } from '../server/api.js'
import type { Live } from '../server/live.js'
import { useFetched } from '../server/use-fetched.js'
import { chosenBy, describe, type Draft, draftOf } from './drafts.js'
import { Field } from './field.js'
import './settings.css'
import { useUnsaved } from './use-unsaved.js'
import { WebDavCard } from './webdav-card.js'

export function Settings({ live }: { live: Live }): VNode {
  const [saves, setSaves] = useState(0)
  const { value: form, problem } = useFetched(signal => api.settings(signal), [saves, live.returns])
  const [drafts, setDrafts] = useUnsaved()
  const [refusal, setRefusal] = useState<string>()
  useTitle('Settings')
  if (!form) return <p class="message">{problem ?? 'Reading the settings…'}</p>

  // Behind a proxy nothing listens.
  const fields = form.fields.filter(({ input }) => input !== 'port' || live.status?.route.proxy === undefined)
  const changed = fields.flatMap(field => {
    const draft = drafts[field.name]
    return draft ? [{ ...field, chosen: chosenBy(field.input, draft) }] : []
  })

  function forget(): void {
    setDrafts({})
    setRefusal(undefined)
  }

  async function save(): Promise<void> {
    await api.changeSettings(Object.fromEntries(changed.map(({ name, chosen }) => [name, chosen])))
    forget()
    setSaves(count => count + 1)
    notify('Settings saved')
  }

  return (
    <form
      class="settings"
      onSubmit={event => {
        event.preventDefault()
        save().catch((error: unknown) => setRefusal(messageOf(error)))
      }}
    >
      <div>
        <h1>Settings</h1>
        <p class="facts">
          {form.saved
            ? 'What you save here outlasts a restart. It wins over a flag or the config file, until that is given a new value.'
            : 'What you save here lasts until playhead stops. Only “playhead serve” keeps it for the next run.'}
        </p>
      </div>
      {Object.entries(SECTIONS)
        .map(([title, about]) => ({ title, about, own: fields.filter(({ section }) => section === title) }))
        .filter(({ own }) => own.length > 0)
        .map(({ title, about, own }) => (
          <section key={title} class="card">
            <div>
              <h2>{title}</h2>
              <p class="facts">{about}</p>
            </div>
            {own.map(field => (
              <Field
                key={field.name}
                field={field}
                draft={drafts[field.name] ?? savedDraftOf(field)}
                {...sourceOf(field)}
                onChange={draft => setDrafts({ ...drafts, [field.name]: draft })}
              />
            ))}
          </section>
        ))}
      <WebDavCard />
      <footer>
        <p class={refusal ? 'facts problem' : 'facts'} role="status">
          {refusal ?? (changed.length > 0 && `Not saved yet: ${changed.map(({ label }) => label).join(', ')}.`)}
        </p>
        {/* It stays, so that it keeps the focus. */}
        <button class="button" type="button" onClick={forget}>
          Undo
        </button>
        <button class="button primary">Save</button>
      </footer>
    </form>
  )
}

function savedDraftOf({ input, value, source }: SettingField): Draft {
  return draftOf(input, value, source === 'configured')
}

function sourceOf({ input, source, configured }: SettingField): { byDefault?: string; note?: string } {
  if (configured === undefined) return {}
  const given = describe(input, configured)
  const note =
    source === 'set'
      ? `Set here, in place of ${given} from a flag or the config file.`
      : 'From a flag or the config file.'
  return { byDefault: `As configured (${given})`, note }
}
