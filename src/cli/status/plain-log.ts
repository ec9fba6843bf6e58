import { output } from '../terminal/output.js'

export interface StatusLine {
  /** A change of topic is logged at once, and new figures on the same topic at intervals. */
  topic: string
  text: string
}

const POLL_MS = 1000
const POLLS_BETWEEN_LINES = 5

/**
 * Logs the status whenever it has changed, until the returned function is called.
 * A `debounced` log skips a status that lasts only a few seconds.
 */
export function logStatus(read: () => StatusLine | undefined, { debounced = false } = {}): () => void {
  let last: StatusLine | undefined
  let polls = 0
  const timer = setInterval(() => {
    const line = read()
    polls = line ? polls + 1 : 0
    if (!line || line.text === last?.text) return
    if (polls < POLLS_BETWEEN_LINES && (debounced || line.topic === last?.topic)) return
    output.note(line.text)
    last = line
    polls = 0
  }, POLL_MS).unref()
  return () => clearInterval(timer)
}
