import { output } from '../terminal/output.js'

export interface StatusLine {
  /** A change of topic is logged at once, and new figures on the same topic at intervals. */
  topic: string
  text: string
}

const LOOK_MS = 1000
const LOOKS_BETWEEN_LINES = 5

/**
 * Logs the status whenever it has changed, until the returned function is called.
 * A `patient` log skips a status that lasts only a few seconds.
 */
export function logStatus(read: () => StatusLine | undefined, { patient = false } = {}): () => void {
  let last: StatusLine | undefined
  let looks = 0
  const timer = setInterval(() => {
    const line = read()
    looks = line ? looks + 1 : 0
    if (!line || line.text === last?.text) return
    if (looks < LOOKS_BETWEEN_LINES && (patient || line.topic === last?.topic)) return
    output.note(line.text)
    last = line
    looks = 0
  }, LOOK_MS).unref()
  return () => clearInterval(timer)
}
