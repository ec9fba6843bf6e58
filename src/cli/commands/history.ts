import { type Described, describeAll, findViewed, viewingHistory } from '../../app/history.js'
import { formatTime } from '../../common/clock-time.js'
import * as kind from '../../common/kinds.js'
import { printable } from '../../common/printable.js'
import type { Client } from '../../engine/index.js'
import type { Position } from '../../playback/positions.js'
import { toggle, value } from '../../settings/entry.js'
import { SETTINGS } from '../../settings/table.js'
import type { Command } from '../command.js'
import { UsageError } from '../errors.js'
import { openClient, printWarnings } from '../open-client.js'
import { output } from '../terminal/output.js'
import { count, localTime } from '../terminal/text.js'

const flags = {
  forget: value('--forget <title>', 'forget one, by its number, its hash or words of its name', kind.text),
  clear: toggle('--clear', 'forget them all'),
  json: toggle('--json', 'print JSON, for programs')
}

export const command: Command = {
  operands: {},
  groups: [{ title: 'History', flags: { ...flags, stateDir: SETTINGS.stateDir } }],
  configured: [SETTINGS.stateDir],
  examples: ['playhead history', 'playhead history --forget 2', 'playhead history --clear'],

  async run(invocation) {
    const { settings } = invocation
    settings.allowOneOf(flags.forget, flags.clear, flags.json)
    const client = openClient(invocation)
    printWarnings(client)
    const title = settings.get(flags.forget)
    if (title !== undefined) return forgetOne(client, title)

    const history = await viewingHistory(client)
    if (settings.get(flags.clear)) {
      await client.stored.forgetWatched(await client.stored.history.infoHashes())
      output.note(`Forgot ${count(history.length, 'torrent')}. "playhead cache --clear" deletes cached films.`)
      return
    }
    const all = await describeAll(client, history)
    if (settings.get(flags.json)) output.print(JSON.stringify(all.map(jsonOf), null, 2))
    else if (all.length === 0) output.note('Nothing has been watched yet.')
    else output.print(all.flatMap((each, place) => linesOf(each, place + 1, String(all.length).length)).join('\n'))
  }
}

async function forgetOne(client: Client, title: string): Promise<void> {
  const [found, ...others] = await findViewed(client, title)
  if (others.length > 0)
    throw new UsageError(`${others.length + 1} names have "${title}"; give the number from "playhead history".`)
  await client.stored.forgetWatched([found.infoHash])
  output.note(`Forgot ${printable(found.name)}.`)
}

function jsonOf({ infoHash, name, magnet, updatedAt, positions, files }: Described): object {
  const named = positions.map(position => ({ name: nameOf(files, position), ...position }))
  return { infoHash, name, magnet, updatedAt, positions: named }
}

function linesOf({ name, positions, files }: Described, number: number, digits: number): string[] {
  const rows = positions.map(position => {
    const file = nameOf(files, position) ?? `file ${position.fileIndex}`
    return `${' '.repeat(digits)}  ${localTime(position.updatedAt)}  ${placeOf(position).padEnd(18)}  ${printable(file)}`
  })
  return [`${String(number).padStart(digits)}  ${printable(name)}`, ...rows]
}

function nameOf(files: Described['files'], { fileIndex }: Position): string | undefined {
  return files[fileIndex]?.path.split('/').at(-1)
}

function placeOf({ time, duration, seen }: Position): string {
  if (time === 0) return seen ? 'watched' : 'at the start'
  return duration > 0 ? `${formatTime(time)} of ${formatTime(duration)}` : formatTime(time)
}
