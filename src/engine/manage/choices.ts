import { choiceFor, type Choices, isChoice, type LimitChanges, type SettingName } from '../../common/limits.js'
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
    const kept = choiceFor(name, before).amount
    const { mode, amount } = isChoice(change)
      ? change
      : ({ mode: change === 'default' ? change : 'on', amount: change === 'default' ? kept : change } as const)
    checkLimit(name, amount)
    after[name] = amount === Infinity ? { mode: 'off', amount: kept } : { mode, amount }
  }
  return after
}
