import {
  type Choice,
  choiceFor,
  type Choices,
  isChoice,
  type LimitChanges,
  type SettingName
} from '../../common/limits.js'
import { checkLimit, checkOptions, invalid } from '../arguments.js'

/** Applies all the changes, or throws. */
export function withChanges<Name extends SettingName>(
  names: readonly Name[],
  before: Choices<Name> | undefined,
  changes: LimitChanges<Name>
): Choices<Name> {
  checkOptions(changes, 'The limits')
  const unknown = Object.keys(changes).find(key => !names.some(name => name === key))
  if (unknown !== undefined) throw invalid('A limit', `one of ${names.join(', ')}`, unknown)

  const after: Choices<Name> = { ...before }
  for (const name of names) {
    const change: unknown = changes[name]
    if (change === undefined) continue
    after[name] = changed(name, choiceFor(name, before), change)
  }
  return after
}

function changed(name: SettingName, before: Choice, change: unknown): Choice {
  if (change === 'default') return { ...before, mode: 'default' }
  const amount = isChoice(change) ? change.amount : change
  checkLimit(name, amount)
  if (amount === Infinity) return { ...before, mode: 'off' }
  return { mode: isChoice(change) ? change.mode : 'on', amount }
}
