import { Readable } from 'node:stream'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { readFrames, writeFrame } from '../../../src/adapters/chromecast/frames.js'
import { RECEIVER_ROUTES } from '../../../src/adapters/chromecast/routes.js'
import { openLocalListener } from '../../../src/http/local-listener.js'
import { LocalNetwork } from '../../../src/net/local/local-network.js'
import { onCleanup } from '../../support/cleanup.js'
import { ask } from '../../support/http.js'

const read = (chunks: Buffer[]) => Readable.from(readFrames(Readable.from(chunks))).toArray()

test('frames are read however they are cut', async () => {
  const text = fc.string({ unit: 'grapheme', maxLength: 200, size: 'max' })
  const messages = fc.array(fc.record({ source: text, destination: text, namespace: text, payload: text }))
  const property = fc.asyncProperty(messages, fc.nat(3000), async (sent, cut) => {
    const bytes = Buffer.concat(sent.map(writeFrame))
    expect(await read([bytes.subarray(0, cut), bytes.subarray(cut)])).toEqual(sent)
  })
  await fc.assert(property, { seed: 1, numRuns: 30 })
})

test.each(['48545450', '000000021205', '000000020880', '000000020d00'])('%s is no frame', async hex => {
  await expect(read([Buffer.from(hex, 'hex')])).rejects.toThrow('does not speak Google Cast')
})

test("each route of a cast lets in a web page, but only with the secret and at the port's address", async () => {
  const routes = RECEIVER_ROUTES.map(route => {
    const answer = ({ response }) => void response.end(route.handler.name)
    return { ...route, handler: { load: async () => answer } }
  })
  const network = new LocalNetwork('lo', '127.0.0.1/8')
  const protocol = { name: 'Google Cast', server: 'test' }
  const listener = await openLocalListener({ protocol, network, port: { number: 0 }, secret: 'secret', routes })
  onCleanup(() => listener.close())

  const origin = 'https://player.test'
  for (const { method, path, handler } of RECEIVER_ROUTES) {
    const outcome = async (secret: string, more = {}) => {
      const url = new URL(path.replace('{secret}', secret).replace(/\{\w+\}/g, '1'), listener.root)
      const { status, text, headers } = await ask(url.href, { method, headers: { origin, ...more } })
      return [status, text === handler.name, headers['access-control-allow-origin']]
    }
    expect(await outcome('secret'), path).toEqual([200, true, origin])
    expect(await outcome('guess'), path).toEqual([404, false, undefined])
    expect(await outcome('secret', { host: 'rebound.test' }), path).toEqual([403, false, undefined])
  }
})
