import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import { Icon, IconButton } from './icon.js'
import './notices.css'

const MOST_NOTICES = 3
const SHOWN_MS = 4000

interface Notice {
  text: string
  /** A problem stays until it is dismissed, or its cause has gone. */
  kind: 'done' | 'problem'
  causes: readonly string[]
}

/** A failure whose notice goes when its topic is withdrawn. */
export class Problem extends Error {
  readonly topic: string

  constructor(message: string, topic: string, options?: ErrorOptions) {
    super(message, options)
    this.topic = topic
  }
}

let show: ((notice: Notice) => void) | undefined
let remove: ((cause: string) => void) | undefined

/** `causes` are any names by which it can be withdrawn. */
export function notify(text: string, kind: Notice['kind'] = 'done', ...causes: string[]): void {
  show?.({ text, kind, causes: [text, ...causes] })
}

/** Takes down the notices that have this cause, or this text. */
export function withdraw(cause: string): void {
  remove?.(cause)
}

/** Lets an action run on by itself, and tells the user if it fails. */
export function attempt(action: Promise<unknown>): void {
  action.catch((error: unknown) =>
    notify(messageOf(error), 'problem', ...(error instanceof Problem ? [error.topic] : []))
  )
}

export function Notices(): VNode {
  const [notices, setNotices] = useState<Notice[]>([])
  const dismiss = (notice: Notice): void => setNotices(old => old.filter(other => other !== notice))

  useEffect(() => {
    show = notice => {
      setNotices(old => [...old.filter(({ text }) => text !== notice.text), notice].slice(-MOST_NOTICES))
      if (notice.kind === 'done') setTimeout(() => dismiss(notice), SHOWN_MS)
    }
    remove = cause =>
      setNotices(old => {
        const kept = old.filter(({ causes }) => !causes.includes(cause))
        return kept.length < old.length ? kept : old
      })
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
