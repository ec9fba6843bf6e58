import type { VNode } from 'preact'
import { useId } from 'preact/hooks'
import { DAYS } from '../../src/common/schedule.js'
import type { FormField } from '../../src/common/setting-form.js'
import { type Draft, UNITS } from './drafts.js'
import './field.css'

interface InputsProps {
  field: FormField
  draft: Draft
  change: (changes: Partial<Draft>) => void
}

interface FieldProps extends Pick<InputsProps, 'field' | 'draft'> {
  /** The words for `default`. Without them it is not offered. */
  byDefault?: string
  note?: string
  onChange: (draft: Draft) => void
}

const MODES: Partial<Record<FormField['input'], { off?: string; on: string }>> = {
  floor: { off: 'No limit', on: 'At least' },
  port: { on: 'Number' },
  switch: { off: 'Off', on: 'On' },
  schedule: { off: 'None', on: 'Between' }
}
const MONDAY_FIRST = [1, 2, 3, 4, 5, 6, 0]

export function Field({ field, draft, byDefault, note, onChange }: FieldProps): VNode {
  const { label, input, atZero } = field
  const id = useId()
  const { off, on } = MODES[input] ?? { off: 'No limit', on: 'At most' }
  const isOn = draft.mode === 'on'
  const hasModes = Boolean(off ?? byDefault)
  const remark = isOn && draft.text !== '' && Number(draft.text) === 0 ? (atZero ?? note) : note
  const change = (changes: Partial<Draft>): void => onChange({ ...draft, ...changes })
  const props = { field, draft, change }

  return (
    <div class="setting-field" role="group" aria-labelledby={id}>
      <label id={id} for={`${id}-first`}>
        {label}
      </label>
      <div class="setting-inputs">
        {hasModes && (
          <select
            id={`${id}-first`}
            class="field"
            value={draft.mode}
            onChange={event => change({ mode: event.currentTarget.value })}
          >
            {byDefault && <option value="default">{byDefault}</option>}
            {off && <option value="off">{off}</option>}
            <option value="on">{on}</option>
          </select>
        )}
        {isOn && input !== 'switch' && input !== 'schedule' && (
          <Amount {...props} id={hasModes ? undefined : `${id}-first`} />
        )}
      </div>
      {isOn && input === 'schedule' && <Times {...props} />}
      {remark && <p class="facts">{remark}</p>}
    </div>
  )
}

/** With an id, it goes by the field's own label. */
function Amount({ field: { input }, draft, change, id }: InputsProps & { id: string | undefined }): VNode {
  const isWhole = input === 'count' || input === 'port'
  const units = UNITS[input]
  return (
    <>
      <input
        id={id}
        class="field"
        type="number"
        inputMode={isWhole ? 'numeric' : 'decimal'}
        aria-label={id ? undefined : 'Amount'}
        required
        min={input === 'count' ? 1 : 0}
        max={input === 'port' ? 65_535 : undefined}
        step={isWhole ? 1 : 'any'}
        value={draft.text}
        onInput={event => change({ text: event.currentTarget.value })}
      />
      {units && (
        <select
          class="field"
          aria-label="Unit"
          value={units[draft.unit]?.name}
          onChange={event => change({ unit: event.currentTarget.selectedIndex })}
        >
          {units.map(({ name }) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      )}
    </>
  )
}

function Times({ draft, change }: InputsProps): VNode {
  const time = (label: string, part: 'text' | 'end'): VNode => (
    <input
      class="field"
      type="time"
      aria-label={label}
      required
      value={draft[part]}
      onInput={event => change({ [part]: event.currentTarget.value })}
    />
  )
  return (
    <div class="setting-times">
      {time('From', 'text')} and {time('Until', 'end')}
      <div>
        {MONDAY_FIRST.map(day => (
          <label key={day}>
            <input
              type="checkbox"
              checked={(draft.days & (1 << day)) > 0}
              onChange={() => change({ days: draft.days ^ (1 << day) })}
            />
            {DAYS[day]}
          </label>
        ))}
      </div>
    </div>
  )
}
