import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import { Icon, IconButton } from './icon.js'
import './notices.css'

const MOST_NOTICES = 3
const SHOWN_MS = 4000

interface Notice {
  text: string
  /** A problem stays until it is dismissed. */
  kind: 'done' | 'problem'
}

let show: ((notice: Notice) => void) | undefined

export function notify(text: string, kind: Notice['kind'] = 'done'): void {
  show?.({ text, kind })
}

/** Lets an action run on by itself, and tells the user if it fails. */
export function attempt(action: Promise<unknown>): void {
  action.catch((error: unknown) => notify(messageOf(error), 'problem'))
}

export function Notices(): VNode {
  const [notices, setNotices] = useState<Notice[]>([])
  const dismiss = (notice: Notice): void => setNotices(old => old.filter(other => other !== notice))

  useEffect(() => {
    show = notice => {
      setNotices(old => [...old.filter(({ text }) => text !== notice.text), notice].slice(-MOST_NOTICES))
      if (notice.kind === 'done') setTimeout(() => dismiss(notice), SHOWN_MS)
    }
  }, [])

  return (
    <section class="notices" aria-label="Notices" aria-live="polite">
      {notices.map(notice => (
        <div key={notice.text} class={`notice dark ${notice.kind}`}>
          <Icon name={notice.kind === 'done' ? 'done' : 'warning'} />
          <p>{notice.text}</p>
          <IconButton icon="close" label="Dismiss" onClick={() => dismiss(notice)} />
        </div>
      ))}
    </section>
  )
}
