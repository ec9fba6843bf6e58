import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { onCleanup } from '../../test/support/cleanup.js'
import { run } from '../../test/support/program.js'
import { tempDir } from '../../test/support/temp.js'

/** Mounts a new exFAT disk, which lasts until the cleanup, and gives its folder. */
export async function mountExfat(bytes: number): Promise<string> {
  const root = tempDir()
  const [image, folder] = [path.join(root, 'image'), path.join(root, 'disk')]
  fs.writeFileSync(image, '')
  fs.truncateSync(image, bytes)
  fs.mkdirSync(folder)
  await run('mkfs.exfat', [image])
  const device = (await run('losetup', ['--find', '--show', image])).trim()
  onCleanup(() => void execFileSync('losetup', ['--detach', device]))
  execFileSync('mount.exfat-fuse', [device, folder], { stdio: 'ignore' })
  onCleanup(() => void execFileSync('umount', ['--lazy', folder]))
  return folder
}
