import { randomBytes } from 'node:crypto'
import type { Server } from 'node:http'
import express, { type Express } from 'express'
import { PlayheadError } from '../../common/errors.js'
import type { Client, Torrent, TorrentFile } from '../../engine/index.js'
import { Secret } from '../access/secret.js'
import { errorHandler } from '../errors.js'
import { closeListener, openListener } from '../listener.js'
import { findFile, untilClosed } from '../lookup.js'
import { sendFile } from './send-file.js'

/**
 * A private listener for ffmpeg, opened on first use. The main server will not do: it may be mounted behind
 * someone else's login, or bound to another address. Each URL is signed for one file.
 */
export class LocalStreams {
  readonly #client: Client
  readonly #warn: (warning: PlayheadError) => void
  readonly #secret = new Secret(randomBytes(32).toString('hex'))
  #listening: Promise<{ server: Server; port: number }> | undefined
  #closed = false

  constructor(client: Client, warn: (warning: PlayheadError) => void) {
    this.#client = client
    this.#warn = warn
  }

  async url({ infoHash }: Torrent, { index }: TorrentFile): Promise<string> {
    if (this.#closed) throw new PlayheadError('CLOSED', 'The server has closed.')
    this.#listening ??= openListener(this.#createApp(), { host: '127.0.0.1', port: 0 }, this.#warn)
    try {
      const { port } = await this.#listening
      return `http://127.0.0.1:${port}/${infoHash}/${index}/${this.#secret.sign(`${infoHash}/${index}`)}`
    } catch (error) {
      this.#listening = undefined
      throw error
    }
  }

  async close(): Promise<void> {
    this.#closed = true
    const listener = await this.#listening?.catch(() => undefined)
    if (listener) await closeListener(listener.server)
  }

  #createApp(): Express {
    const app = express()
    app.get('/:infoHash/:fileIndex/:signature', async (request, response) => {
      const { infoHash, fileIndex, signature } = request.params
      if (!this.#secret.hasSigned(`${infoHash}/${fileIndex}`, signature)) {
        throw new PlayheadError('NOT_FOUND', 'There is nothing at this address.')
      }
      await sendFile(request, response, await findFile(this.#client, request.params, untilClosed(response)))
    })
    app.use(errorHandler(this.#warn))
    return app
  }
}
