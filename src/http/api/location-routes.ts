// Where torrents' files are, and whose they are.
import { usableFolders } from '../../app/download-folder.js'
import { findHandle } from '../context.js'
import * as schemas from './location-schemas.js'
import { operation } from './operation.js'

export const listFolders = operation({
  summary: 'The folders that torrents may be put in, with their free space',
  result: schemas.usableFolders,
  run: async ({ app }) => ({ folders: await usableFolders(app.client) })
})

export const getLocation = operation({
  summary: "A torrent's folder, and the files there that it does not own",
  result: schemas.location,
  run: call => findHandle(call).location()
})

export const setLocation = operation({
  summary: 'Move its files, or with move=false look for them there; it answers when that is done',
  body: schemas.newLocation,
  result: schemas.keptFiles,
  async run(call) {
    const { folder, move } = await call.body()
    return { kept: [...(await findHandle(call).setLocation(folder, { move }))] }
  }
})

export const ownFiles = operation({
  summary: 'Make the files that it has found its own, to change and delete',
  result: schemas.location,
  async run(call) {
    const handle = findHandle(call)
    await handle.ownFiles()
    return handle.location()
  }
})
