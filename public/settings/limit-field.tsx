import type { VNode } from 'preact'
import { useId, useState } from 'preact/hooks'
import type { LimitName } from '../../src/common/limits.js'
import type { LimitChoice } from '../../src/http/api/types.js'
import './limit-field.css'
import { inUnits, type Unit, WORDING } from './limits.js'

interface LimitFieldProps {
  name: LimitName
  initial: LimitChoice
  /** The words for `default`. Without them it is not offered. */
  byDefault?: string
  note?: string
  /** What it is given counts only while the field's form is valid. */
  onChange: (choice: LimitChoice) => void
}

interface Draft {
  mode: string
  text: string
  unit: Unit
}

export function LimitField({ name, initial, byDefault, note, onChange }: LimitFieldProps): VNode {
  const { label, units, isCount, isFloor, atZero } = WORDING[name]
  const id = useId()
  const [draft, setDraft] = useState<Draft>(
    typeof initial === 'number' && !(isFloor && initial === 0)
      ? { mode: 'on', ...inUnits(name, initial) }
      : { mode: initial === 'default' ? initial : 'off', text: '', unit: units[0] }
  )
  const { mode, text, unit } = draft
  const remark = mode === 'on' && text !== '' && Number(text) === 0 ? atZero : note

  function change(changes: Partial<Draft>): void {
    const next = { ...draft, ...changes }
    setDraft(next)
    const amount = Number(next.text) * next.unit.size
    if (next.mode === 'default') onChange('default')
    else if (isFloor) onChange(next.mode === 'on' ? Math.round(amount) : 0)
    else onChange(next.mode === 'on' ? amount : null)
  }

  return (
    <div class="limit-field" role="group" aria-labelledby={id}>
      <label id={id} for={`${id}-mode`}>
        {label}
      </label>
      <div class="limit-inputs">
        <select
          id={`${id}-mode`}
          class="field"
          value={mode}
          onChange={event => change({ mode: event.currentTarget.value })}
        >
          {byDefault && <option value="default">{byDefault}</option>}
          <option value="off">No limit</option>
          <option value="on">{isFloor ? 'At least' : 'At most'}</option>
        </select>
        {mode === 'on' && (
          <input
            class="field"
            type="number"
            inputMode={isCount ? 'numeric' : 'decimal'}
            aria-label="Amount"
            required
            min={isCount ? 1 : 0}
            step={isCount ? 1 : 'any'}
            value={text}
            onInput={event => change({ text: event.currentTarget.value })}
          />
        )}
        {mode === 'on' && units.length > 1 && (
          <select
            class="field"
            aria-label="Unit"
            value={unit.name}
            onChange={event => change({ unit: units[event.currentTarget.selectedIndex] ?? unit })}
          >
            {units.map(each => (
              <option key={each.name}>{each.name}</option>
            ))}
          </select>
        )}
      </div>
      {remark && <p class="facts">{remark}</p>}
    </div>
  )
}
