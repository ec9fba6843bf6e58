import type { Client } from '../../engine/index.js'
import { GROUPS, SETTINGS } from '../../settings/table.js'
import type { Command, Invocation } from '../command.js'
import { UsageError } from '../errors.js'
import { openClient, printWarnings } from '../open-client.js'
import { canAsk, wantsPicker } from '../stream/choose-files.js'
import * as flags from '../stream/flags.js'
import { preparePlayer, prepareCastTarget, serveFilm } from '../stream/serve-film.js'
import { suggestQuotes, TORRENT_OPERAND, torrentSource } from '../torrent-operand.js'

const { castFlags, fileFlags, pipeFlags, playerChoices } = flags

export const command: Command = {
  operands: TORRENT_OPERAND,
  passesArguments: true,
  groups: [
    flags.playerGroup,
    GROUPS.watching,
    flags.castGroup,
    flags.fileGroup,
    flags.pipeGroup,
    GROUPS.fetching,
    GROUPS.storage,
    GROUPS.window,
    flags.removeGroup,
    GROUPS.server,
    GROUPS.network,
    flags.peerflixGroup
  ],
  // With the daemon's state folder, it has the places that the daemon's page has saved.
  configured: [SETTINGS.dir, SETTINGS.stateDir],
  examples: [
    "playhead 'magnet:?xt=urn:btih:...'",
    'playhead film.torrent --mpv -- --fullscreen',
    "playhead film.torrent --cast 'living room'",
    'playhead season.torrent --pick --vlc',
    'playhead film.torrent --stdout | ffprobe -'
  ],

  async run(invocation) {
    const { settings, signal } = invocation
    refuseContradictions(invocation)
    const player = await preparePlayer(invocation)
    const source = await torrentSource(invocation.operands[0] ?? '')

    if (settings.get(fileFlags.list) && !wantsPicker(settings)) {
      const { listFiles } = await import('../stream/list-files.js')
      return listFiles(source, invocation)
    }

    const client = openStreamClient(invocation)
    const options = { ...settings.options('torrent'), mayFallBack: !settings.isTyped(SETTINGS.dir), signal }
    const torrent = await client.open(source, { ...options, select: 'none' })
    suggestQuotes(source, torrent, invocation)

    const castTarget = await prepareCastTarget(invocation)
    if (!settings.get(pipeFlags.stdout)) return serveFilm({ client, torrent, player, castTarget }, invocation)
    const { pipeFile } = await import('../stream/pipe-file.js')
    return pipeFile(torrent, invocation)
  }
}

export function openStreamClient(invocation: Invocation): Client {
  const client = openClient(invocation)
  printWarnings(client)
  if (invocation.settings.get(flags.removeFlag)) {
    invocation.defer(async () => {
      await Promise.all(client.torrents.map(torrent => torrent.remove({ files: 'created' })))
    })
  }
  return client
}

export function refuseContradictions({ settings }: Invocation): void {
  settings.allowOneOf(pipeFlags.stdout, castFlags.cast, ...playerChoices)
  settings.allowOneOf(pipeFlags.stdout, fileFlags.list)
  settings.allowOneOf(pipeFlags.stdout, fileFlags.all)
  settings.allowOneOf(fileFlags.all, fileFlags.select)
  settings.allowOneOf(fileFlags.pick, fileFlags.index)

  if (settings.has(pipeFlags.range) && !settings.get(pipeFlags.stdout)) {
    throw new UsageError('--range says which bytes --stdout writes; add --stdout.')
  }
  if (settings.get(pipeFlags.stdout) && process.stdout.isTTY) {
    throw new UsageError('--stdout would write the file to this terminal; pipe it to a program or send it to a file.')
  }
  if (settings.get(fileFlags.pick) && !canAsk()) {
    throw new UsageError('--pick needs a terminal; use --list and then --index instead.')
  }
}
