import { LABEL_RULE, type Annotations, isLabel, MAX_LENGTHS, MAX_LABELS } from '../common/annotations.js'
import { check, invalid } from '../common/check.js'
import { isString, listOf } from '../common/guards.js'
import { object } from '../common/kinds.js'

/** Applies the changes that are given, or throws. An empty text clears its field. */
export function annotated(before: Annotations | undefined, changes: Partial<Annotations>): Annotations {
  check<object>('The annotations', object, changes)
  const after: Annotations = { ...before, labels: tidyLabels(changes.labels ?? before?.labels ?? []) }
  for (const field of ['title', 'poster', 'appData'] as const) {
    const text: unknown = changes[field]
    if (text === undefined) continue
    if (!isString(text) || text.length > MAX_LENGTHS[field])
      throw invalid(field, `a string of up to ${MAX_LENGTHS[field]} characters`, text)
    after[field] = text || undefined
  }
  return after
}

function tidyLabels(labels: unknown): string[] {
  if (!listOf(isString)(labels) || labels.length > MAX_LABELS)
    throw invalid('labels', `a list of up to ${MAX_LABELS} strings`, labels)
  const wrong = labels.find(label => !isLabel(label))
  if (wrong !== undefined) throw invalid('A label', LABEL_RULE, wrong)
  return [...new Set(labels.map(label => label.trim()))]
}
