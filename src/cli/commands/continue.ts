import { findViewed, lastUnfinished, sourceOf } from '../../app/history.js'
import { SETTINGS } from '../../settings/table.js'
import type { Command } from '../command.js'
import { UsageError } from '../errors.js'
import { pipeGroup } from '../stream/flags.js'
import { preparePlayer, prepareCastTarget, serveFilm } from '../stream/serve-film.js'
import { command as stream, openStreamClient, refuseContradictions } from './stream.js'

export const command: Command = {
  ...stream,
  operands: { '[title]': 'words of its name, or its number in "playhead history" (default: the last unfinished)' },
  groups: stream.groups
    .filter(group => group !== pipeGroup)
    .map(group => ({
      ...group,
      flags: Object.fromEntries(Object.entries(group.flags).filter(([key]) => key !== 'list'))
    })),
  examples: ['playhead continue --mpv', 'playhead continue --cast', "playhead continue 'big buck' --browser"],

  async run(invocation) {
    const { settings, signal, operands } = invocation
    refuseContradictions(invocation)
    if (!settings.get(SETTINGS.history))
      throw new UsageError('The history is turned off, so there is nothing to go on with; name a torrent to stream.')
    const player = await preparePlayer(invocation)
    const client = openStreamClient(invocation)
    const [title] = operands
    const viewed = title === undefined ? await lastUnfinished(client) : (await findViewed(client, title))[0]
    const { source, publicOnly } = await sourceOf(client, viewed)

    const isPlaced = settings.isTyped(SETTINGS.dir)
    const dir = isPlaced ? undefined : await client.stored.history.folderOf(viewed.infoHash)
    const options = { ...settings.options('torrent'), dir, publicOnly, mayFallBack: !isPlaced, signal }
    const torrent = await client.open(source, { ...options, select: 'none' })
    const castTarget = await prepareCastTarget(invocation)
    return serveFilm({ client, torrent, player, castTarget, resumes: true }, invocation)
  }
}
