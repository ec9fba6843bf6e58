import { stat } from 'node:fs/promises'
import { resolve } from 'node:path'
import { type Importer, importerForNextStart } from '../../app/importing.js'
import { messageOf, PlayheadError, throwIfAborted } from '../../common/errors.js'
import type { ImportedTorrent } from '../../common/imported.js'
import * as kind from '../../common/kinds.js'
import { printable } from '../../common/printable.js'
import type { Client } from '../../engine/index.js'
import { findClient } from '../../other-clients/find-client.js'
import type { SavedEntry } from '../../other-clients/saved-torrent.js'
import { nameOf, translate, type TranslateOptions } from '../../other-clients/translate.js'
import { list, toggle } from '../../settings/entry.js'
import { SETTINGS } from '../../settings/table.js'
import type { Command, Invocation } from '../command.js'
import { DAEMON_TOKEN, findDaemon } from '../daemon/address.js'
import type { Daemon } from '../daemon/api.js'
import { importerThroughApi } from '../daemon/import-through-api.js'
import { UsageError } from '../errors.js'
import { openClient, printWarnings } from '../open-client.js'
import { typedOperand, typedPath } from '../settings/paths.js'
import { output } from '../terminal/output.js'
import { count } from '../terminal/text.js'

/** Each waits for the disk several times. */
const AT_ONCE = 16

const flags = {
  dryRun: toggle('--dry-run', 'say what would be taken, and change nothing'),
  map: list(
    '--map <old=new>',
    "where a folder of the other client's is on this machine",
    kind.textThat('two folders, as in /downloads=/srv/torrents', text => /^[^=]+=./.test(text))
  ),
  allowMissing: toggle('--allow-missing', 'also take, paused, the torrents whose files are not there')
}

export const command: Command = {
  operands: { '<folder>': 'the config folder of Transmission, qBittorrent or Deluge' },
  groups: [{ title: 'Importing', flags: { ...flags, stateDir: SETTINGS.stateDir, token: DAEMON_TOKEN } }],
  configured: [SETTINGS.stateDir, SETTINGS.token],
  examples: [
    'playhead import ~/.config/qBittorrent --dry-run',
    'playhead import ~/.config/transmission-daemon',
    'playhead import /srv/deluge/config --map /downloads=/srv/torrents'
  ],

  async run(invocation) {
    const { settings, operands, signal } = invocation
    const dryRun = settings.get(flags.dryRun)
    const options = { mappings: settings.get(flags.map).map(mappingOf), allowMissing: settings.get(flags.allowMissing) }
    const { name: other, entries } = await findClient(resolve(typedOperand(operands[0] ?? '')))
    const client = openClient(invocation, { remember: true })
    printWarnings(client)
    const daemon = await findDaemon(client, settings.get(SETTINGS.token))
    const take = await importerFor(client, daemon, invocation)

    const totals = { taken: 0, known: 0, failed: 0 }
    const words = { taken: dryRun ? 'would take' : 'taken', known: 'already here', failed: 'not taken' }
    for (let next = 0; next < entries.length; next += AT_ONCE) {
      const batch = entries.slice(next, next + AT_ONCE)
      const results = await Promise.all(batch.map(entry => importOne(entry, options, each => take(each, dryRun))))
      throwIfAborted(signal)
      for (const { outcome, lines } of results) {
        totals[outcome]++
        output.print(
          lines.map((line, place) => (place === 0 ? words[outcome] : '').padEnd(14) + printable(line)).join('\n')
        )
      }
    }

    const { taken, known, failed } = totals
    const rest = known > 0 ? `; ${known} ${known === 1 ? 'was' : 'were'} here already` : ''
    output.note(`${dryRun ? 'Would take' : 'Took'} ${taken} of ${other}'s ${count(entries.length, 'torrent')}${rest}.`)
    if (taken > 0 && !dryRun) {
      const next = daemon ? `The daemon at ${daemon.url} is checking` : '"playhead serve" will check'
      output.note(`${next} their files. Keep ${other} stopped, or both will write to them.`)
    }
    if (failed > 0)
      throw new PlayheadError(
        'INVALID_TORRENT',
        `${count(failed, 'torrent')} could not be taken; see "not taken" above.`
      )
  }
}

async function importOne(
  entry: SavedEntry,
  options: TranslateOptions,
  take: (torrent: ImportedTorrent) => Promise<boolean>
): Promise<{ outcome: 'taken' | 'known' | 'failed'; lines: string[] }> {
  let name = entry.id
  try {
    const saved = await entry.read()
    name = nameOf(saved) ?? name
    const { torrent, notes } = await translate(saved, options)
    if (!(await take(torrent))) return { outcome: 'known', lines: [name] }
    return { outcome: 'taken', lines: [`${name}, ${torrent.paused ? 'paused ' : ''}in ${torrent.dir}`, ...notes] }
  } catch (error) {
    if (error instanceof PlayheadError && error.code === 'STATE_IN_USE') throw error
    return { outcome: 'failed', lines: [name, messageOf(error)] }
  }
}

function mappingOf(text: string): [from: string, to: string] {
  const cut = text.indexOf('=')
  return [text.slice(0, cut), typedPath(text.slice(cut + 1))]
}

async function importerFor(client: Client, daemon: Daemon | undefined, invocation: Invocation): Promise<Importer> {
  const { settings, signal } = invocation
  if (daemon === undefined) {
    if (!settings.get(flags.dryRun)) {
      await assertOwn(client.stateDir)
      await client.stored.lockRecords()
    }
    return importerForNextStart(client)
  }
  return importerThroughApi(daemon, signal)
}

/** State is saved for its owner alone, so a service could not read what root has imported for it. */
async function assertOwn(stateDir: string): Promise<void> {
  const owner = (await stat(stateDir).catch(() => undefined))?.uid
  if (owner && process.geteuid?.() === 0)
    throw new UsageError(`${stateDir} belongs to another user; run this as that one, with sudo -u '#${owner}'.`)
}
