import { realpath } from 'node:fs/promises'
import { join } from 'node:path'
import type { DiskContext } from '../disk/context.js'
import { ignore, inLanes, statOrNothing } from '../disk/io.js'
import { LANES } from './file-set.js'
import type { Marks, OthersMark } from './marks.js'
import { folded } from './names.js'

/** Another torrent that uses a file. It has a mark unless it is known only from the state folder. */
export type OtherUser = OthersMark | undefined

/** Finds which of these files other torrents use, whether or not those are running. */
export async function otherUsersOf(
  paths: readonly string[],
  marks: Marks,
  { folder, othersFiles }: DiskContext
): Promise<Map<string, OtherUser[]>> {
  const users = new Map<string, OtherUser[]>()
  const byIdentity = new Map<string, string>()
  const sizes = new Set<number>()
  await inLanes(paths, LANES, async path => {
    const file = await identify(path)
    if (!file) return
    byIdentity.set(file.identity, path)
    sizes.add(file.size)
  })
  if (byIdentity.size === 0) return users

  // A torrent saves its resume state before it clears its marks, so in this order none is missed.
  const marked = (await marks.ofOthers()).map(mark => ({ theirs: join(folder.path, mark.path), user: mark }))
  const recorded = (await othersFiles(sizes)).map(theirs => ({ theirs, user: undefined }))
  await inLanes([...marked, ...recorded], LANES, async ({ theirs, user }) => {
    const path = byIdentity.get((await identify(theirs))?.identity ?? '')
    if (path !== undefined) users.set(path, [...(users.get(path) ?? []), user])
  })
  return users
}

/**
 * The same for two paths to one entry of a folder, through symbolic links or in another case. An inode would not do:
 * hard links share one, and under FUSE each spelling may get its own.
 */
async function identify(path: string): Promise<{ identity: string; size: number } | undefined> {
  const [real, stats] = await Promise.all([realpath(path).catch(ignore), statOrNothing(path)])
  if (real === undefined || !stats) return undefined
  return { identity: `${folded(real)} ${stats.size} ${stats.mtimeNs}`, size: Number(stats.size) }
}
