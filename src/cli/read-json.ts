import { readFile } from 'node:fs/promises'
import type { Guard } from '../common/guards.js'

/** For another playhead's file, which may be missing or half written. The state folder's own reader would set it aside. */
export async function readJson<Document>(path: string, isValid: Guard<Document>): Promise<Document | undefined> {
  const document = await readFile(path, 'utf8')
    .then<unknown>(JSON.parse)
    .catch(() => undefined)
  return isValid(document) ? document : undefined
}
