import type { TorrentHandle } from '../../app/torrent-handle.js'
import { Use } from '../../app/use.js'
import { packageVersion } from '../../common/package-files.js'
import { allInSlices } from '../../common/time-slicer.js'
import { HttpError } from '../../http/errors.js'
import { LazyList, sendJson } from '../../http/send-json.js'
import type { TorrServerCall, TorrServerHandler } from './context.js'
import { FileIds } from './file-ids.js'
import { Preloads } from './preloads.js'
import * as requests from './requests.js'
import { givenDescription, readAction } from './requests.js'
import { isListed, noSuchTorrent } from './shown-torrents.js'
import { cacheOf, fullStatusOf, settingsOf, statusOf } from './views.js'

/** Apps read the number after `MatriX.` to learn what the server can do. From 132 on, it has categories. */
const SPOKEN_VERSION = 'MatriX.136'

export const echo: TorrServerHandler = ({ response }) =>
  void response.type('text').send(`${SPOKEN_VERSION}.playhead-${packageVersion()}`)

/** A line of text, with which Lampa checks the address and the password. */
export const greeting: TorrServerHandler = ({ response }) => {
  response.type('text').send('This is playhead. Give this address to an app that speaks to TorrServer.\n')
}

export const torrents: TorrServerHandler = async call => {
  const answer = await act(call)
  if (answer) await sendJson(call.response, answer)
  else call.response.end()
}

export const upload: TorrServerHandler = async ({ torrents, request, response, role, signal }) => {
  const { files, fields } = await requests.readUpload(request)
  const given = { ...givenDescription(name => fields.get(name)), save: fields.has('save') }
  const added: TorrentHandle[] = []
  const failures: unknown[] = []
  for (const file of files) {
    await torrents.add(file, { ...given, isSignedIn: role === 'user', signal }).then(
      handle => added.push(handle),
      (error: unknown) => failures.push(error)
    )
  }
  // As in TorrServer, a bad file among good ones is left out, and one status is not put in a list.
  if (added.length === 0) throw failures[0]
  const statuses = await Promise.all(added.map(handle => fullStatusOf(handle, signal)))
  response.json(statuses.length === 1 ? statuses[0] : statuses)
}

export const cache: TorrServerHandler = async ({ torrents, request, response }) => {
  const handle = torrents.get((await readAction(request, requests.cacheRequest)).hash)
  handle.parts.get(Use).note()
  response.json(handle.torrent.isReady ? cacheOf(handle.torrent, statusOf(handle)) : {})
}

export const settings: TorrServerHandler = async ({ app, request, response }) => {
  const { action } = await readAction(request, requests.settingsRequest)
  if (action !== 'get') throw new HttpError(403, 'FORBIDDEN', 'Apps cannot change settings; change them in playhead.')
  response.json(settingsOf(app.client))
}

export const viewed: TorrServerHandler = async ({ torrents, request, response, signal }) => {
  const body = await readAction(request, requests.viewedRequest)
  if (body.action === 'list') {
    const asked = body.hash ? [torrents.find(body.hash) ?? []].flat() : torrents.all()
    response.json((await allInSlices(asked, viewedIn)).flat())
    return
  }

  const handle = torrents.get(body.hash)
  const ids = handle.parts.get(FileIds)
  if (body.action === 'set') {
    const change = body.timecode === undefined ? { seen: true } : { time: body.timecode }
    await handle.film(await ids.at(body.file_index, signal)).setPosition(change, request.socket.remoteAddress ?? '')
  } else {
    const file = body.file_index === requests.EVERY_FILE ? undefined : await ids.at(body.file_index, signal)
    await handle.clearPosition(file?.index)
  }
  response.end()
}

/** Gives undefined for an action that has no answer. */
async function act({ torrents, request, role, signal }: TorrServerCall): Promise<object | undefined> {
  const body = await readAction(request, requests.torrentsRequest)
  switch (body.action) {
    case 'add': {
      const given = { ...givenDescription(name => body[name]), save: body.save_to_db }
      return fullStatusOf(await torrents.add(body.link, { ...given, isSignedIn: role === 'user', signal }), signal)
    }
    case 'get': {
      const handle = torrents.get(body.hash)
      if (!isListed(handle.torrent)) throw noSuchTorrent()
      await torrents.use(handle, signal)
      return fullStatusOf(handle, signal)
    }
    case 'list':
      return LazyList.of(torrents.listed(), handle => statusOf(handle))
    case 'set': {
      const { title = '', poster = '', category = '', data } = body
      await torrents.describe(torrents.get(body.hash), { title, poster, category, data: data || undefined })
      return undefined
    }
    // Apps drop and remove torrents that are already gone, and expect no error.
    case 'drop': {
      const handle = torrents.find(body.hash)
      handle?.parts.get(Preloads).stop()
      if (handle) await torrents.drop(handle)
      return undefined
    }
    case 'rem': {
      const handle = torrents.find(body.hash)
      if (handle) await torrents.remove(handle)
      return undefined
    }
    case 'wipe':
      await allInSlices(torrents.all(), handle => torrents.remove(handle))
      return undefined
  }
}

/** To TorrServer a file is viewed once it has been opened, so any file with a position is listed. */
async function viewedIn({ torrent, positions, parts }: TorrentHandle): Promise<object[]> {
  const times = new Map((await positions.list()).map(({ fileIndex, time }) => [fileIndex, time]))
  if (times.size === 0) return []
  return parts.get(FileIds).known.flatMap(({ id, playable }) => {
    const timecode = times.get(playable.index)
    return timecode === undefined ? [] : { hash: torrent.infoHash, file_index: id, timecode }
  })
}
