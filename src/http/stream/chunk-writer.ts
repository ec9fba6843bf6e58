import type { ServerResponse } from 'node:http'
// eslint-disable-next-line local/import-layers -- It only recognises a socket, and opens none.
import { Socket } from 'node:net'
import { BufferPool } from '../../common/buffer-pool.js'

const pool = new BufferPool()

/** Memory for the chunks of a response. `writeChunk` gives it back. */
export const allocateChunk = pool.take

/** Returns whether there is room for more. */
export function writeChunk(response: ServerResponse, chunk: Buffer): boolean {
  // A socket has finished with a chunk when it calls back. Middleware that has wrapped `write` may still hold it.
  const reachesSocket = response.socket instanceof Socket && !Object.hasOwn(response, 'write')
  return reachesSocket ? response.write(chunk, () => pool.release(chunk)) : response.write(chunk)
}
