import { type Request, type Response, Router } from 'express'
import type { Torrent } from '../../engine/index.js'
import { HttpError } from '../../http/errors.js'
import { untilClosed } from '../../http/lookup.js'
import { type AddRequest, isListed, noSuchTorrent } from './app-torrents.js'
import type { TorrServerContext } from './context.js'
import { cacheRequest, givenDescription, readAction, settingsRequest, torrentsRequest } from './requests.js'
import { readUpload } from './upload.js'
import { cacheOf, settingsOf, statusOf } from './views.js'

/** `/torrents`, `/torrent/upload`, `/cache` and `/settings`. */
export function torrentRouter({ client, callers, torrents, fileIds, preloads }: TorrServerContext): Router {
  function status(torrent: Torrent, files = fileIds.known(torrent)): object {
    return statusOf(torrent, files, preloads.progress(torrent))
  }

  async function fullStatus(torrent: Torrent, response: Response): Promise<object> {
    return status(torrent, await fileIds.forStatus(torrent, untilClosed(response)))
  }

  function callerOf(request: Request, response: Response): Pick<AddRequest, 'isSignedIn' | 'signal'> {
    return { isSignedIn: callers.roleOf(request) === 'user', signal: untilClosed(response) }
  }

  /** Gives undefined for an action that has no answer. */
  async function act(request: Request, response: Response): Promise<object | undefined> {
    const body = await readAction(request, torrentsRequest)
    switch (body.action) {
      case 'add': {
        const given = { ...givenDescription(name => body[name]), save: body.save_to_db }
        return fullStatus(await torrents.add(body.link, { ...given, ...callerOf(request, response) }), response)
      }
      case 'get': {
        const torrent = torrents.get(body.hash)
        if (!isListed(torrent)) throw noSuchTorrent()
        torrents.resume(torrent)
        return fullStatus(torrent, response)
      }
      case 'list':
        return torrents.listed().map(torrent => status(torrent))
      case 'set': {
        const { title = '', poster = '', category = '', data } = body
        torrents.describe(torrents.get(body.hash), { title, poster, category, data: data || undefined })
        return undefined
      }
      // Apps drop and remove torrents that are already gone, and expect no error.
      case 'drop': {
        const torrent = torrents.find(body.hash)
        if (!torrent) return undefined
        preloads.stop(torrent)
        await torrents.drop(torrent)
        return undefined
      }
      case 'rem': {
        const torrent = torrents.find(body.hash)
        if (torrent) await torrents.remove(torrent)
        return undefined
      }
      case 'wipe':
        await Promise.all(torrents.all().map(torrent => torrents.remove(torrent)))
        return undefined
    }
  }

  const router = Router()

  router.post('/torrents', async (request, response) => {
    const answer = await act(request, response)
    if (answer) response.json(answer)
    else response.end()
  })

  router.post('/torrent/upload', async (request, response) => {
    const { files, fields } = await readUpload(request)
    const given = { ...givenDescription(name => fields.get(name)), save: fields.has('save') }
    const added: Torrent[] = []
    const failures: unknown[] = []
    for (const file of files) {
      await torrents.add(file, { ...given, ...callerOf(request, response) }).then(
        torrent => added.push(torrent),
        (error: unknown) => failures.push(error)
      )
    }
    // As in TorrServer, a bad file among good ones is left out, and one status is not put in a list.
    if (added.length === 0) throw failures[0]
    const statuses = await Promise.all(added.map(torrent => fullStatus(torrent, response)))
    response.json(statuses.length === 1 ? statuses[0] : statuses)
  })

  router.post('/cache', async (request, response) => {
    const torrent = torrents.get((await readAction(request, cacheRequest)).hash)
    response.json(torrent.isReady ? cacheOf(torrent, status(torrent)) : {})
  })

  router.post('/settings', async (request, response) => {
    const { action } = await readAction(request, settingsRequest)
    if (action !== 'get') throw new HttpError(403, 'FORBIDDEN', 'Apps cannot change settings; change them in playhead.')
    response.json(settingsOf(client))
  })

  return router
}
