import { useState } from 'preact/hooks'
import { isIndex, isObject, isString, shaped } from '../../src/common/guards.js'
import type { Draft } from './drafts.js'

type Drafts = Partial<Record<string, Draft>>

const KEY = `playhead settings ${location.pathname}`
const isDraft = shaped<Draft>({ mode: isString, text: isString, unit: isIndex, days: isIndex, end: isString })

/** The copy that outlasts the form where a browser refuses storage. */
let kept: Drafts | undefined

/** What has been typed and not saved, by the settings' names. It lasts as long as the browser's tab. */
export function useUnsaved(): [Drafts, (drafts: Drafts) => void] {
  const [drafts, setDrafts] = useState(() => kept ?? read())

  function keep(next: Drafts): void {
    setDrafts((kept = next))
    try {
      sessionStorage.setItem(KEY, JSON.stringify(next))
    } catch {
      // They then last until the page is loaded again.
    }
  }
  return [drafts, keep]
}

function read(): Drafts {
  try {
    const saved: unknown = JSON.parse(sessionStorage.getItem(KEY) ?? '{}')
    const entries = isObject(saved) ? Object.entries(saved) : []
    return Object.fromEntries(entries.flatMap(([name, draft]) => (isDraft(draft) ? [[name, draft] as const] : [])))
  } catch {
    return {}
  }
}
