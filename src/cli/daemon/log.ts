import { fstatSync } from 'node:fs'
import { printable } from '../../common/printable.js'
import { describeRoute } from '../../common/route-words.js'
import { formatBytes } from '../../common/units.js'
import type { Client, PlayheadError, Torrent } from '../../engine/index.js'
import { output } from '../terminal/output.js'

/** syslog's numbers. */
const PRIORITIES = { error: 3, warning: 4, info: 6 }
type Level = keyof typeof PRIORITIES

const REPEAT_AFTER_MS = 10 * 60_000
const MAX_REMEMBERED_WARNINGS = 1000

/** One plain line for each event. journald adds the time and reads the level from a prefix; elsewhere both are written. */
export class Log {
  /** Redacted from every message. */
  secret: string | undefined
  readonly #toJournal = stderrIsJournal()
  readonly #warnedAt = new Map<string, number>()

  info(message: string): void {
    if (!output.quiet) this.#write('info', message)
  }

  /** A warning that keeps coming is written once in ten minutes. */
  warn(message: string): void {
    const now = performance.now()
    if (now - (this.#warnedAt.get(message) ?? -Infinity) < REPEAT_AFTER_MS) return
    if (this.#warnedAt.size >= MAX_REMEMBERED_WARNINGS) this.#warnedAt.clear()
    this.#warnedAt.set(message, now)
    this.#write('warning', message)
  }

  error(message: string): void {
    this.#write('error', message)
  }

  #write(level: Level, message: string): void {
    const prefix = this.#toJournal ? `<${PRIORITIES[level]}>` : `${new Date().toISOString()} ${level}: `
    output.say(prefix + printable(this.secret ? message.replaceAll(this.secret, '[token]') : message))
  }
}

/** Children inherit the variable, so it counts only if it names this very stream. */
function stderrIsJournal(): boolean {
  if (process.env.JOURNAL_STREAM === undefined) return false
  const { dev, ino } = fstatSync(2, { bigint: true })
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`
}

export function labelOf({ name, infoHash }: Torrent): string {
  return name === infoHash ? infoHash : `${name} (${infoHash.slice(0, 8)})`
}

/** Logs what goes wrong with the client and its torrents, and what finishes. Call it before adding any. */
export function logEvents(client: Client, log: Log): void {
  function warn(prefix: string, { code, message }: PlayheadError): void {
    // Nearly every torrent has dead trackers. The API and the page show them.
    if (code !== 'TRACKER_FAILED' || output.verbose) log.warn(prefix + message)
  }
  client.on('warning', warning => warn('', warning))
  client.on('route', route => route.up && log.info(`Traffic goes ${describeRoute(route)}`))
  client.on('torrent', torrent => {
    let gotPieces = false
    let hasSeeded = false
    torrent
      .on('warning', warning => warn(`${labelOf(torrent)}: `, warning))
      .on('piece', () => (gotPieces = true))
      .on('done', () => {
        if (gotPieces) log.info(`Finished ${labelOf(torrent)}: ${formatBytes(torrent.stats().wantedBytes)}`)
        gotPieces = false
      })
      .on('state', state => {
        if (state === 'paused' && hasSeeded && torrent.finished) log.info(`Seeded ${labelOf(torrent)} to its limit`)
        hasSeeded = state === 'seeding' || state === 'idle'
        if (state === 'failed') log.error(`${labelOf(torrent)} failed: ${torrent.stats().problem ?? ''}`)
      })
  })
}

/** Logs each torrent that comes or goes, until `signal` says that the client is closing. */
export function logChanges(client: Client, log: Log, signal: AbortSignal): void {
  client.on('torrent', torrent => log.info(`Added ${labelOf(torrent)}`))
  client.on('remove', torrent => {
    if (!signal.aborted) log.info(`Removed ${labelOf(torrent)}`)
  })
}
