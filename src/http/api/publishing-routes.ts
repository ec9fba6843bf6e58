import { Publishing } from '../../app/publishing.js'
import { operation } from './operation.js'
import * as requests from './requests.js'
import * as schemas from './schemas.js'
import { detailsOf } from './views.js'

export const listFolder = operation({
  summary: 'What is in the download folder, or in one inside it',
  query: requests.folderQuery,
  result: schemas.folderList,
  run: async ({ app, query }) => ({ entries: await app.parts.get(Publishing).list(query.path ?? '') })
})

export const createTorrent = operation({
  summary: 'Make a torrent of a file or folder there and seed it; answers when it is hashed, and hanging up cancels',
  body: requests.creation,
  result: schemas.torrentDetails,
  async run({ app, body, links, signal }) {
    const { path, ...options } = await body()
    return detailsOf(await app.parts.get(Publishing).create(path, { ...options, signal }), links)
  }
})

export const listHashing = operation({
  summary: 'How far each of those has come',
  result: schemas.hashingList,
  run: ({ app }) => ({ hashing: app.parts.get(Publishing).hashing })
})
