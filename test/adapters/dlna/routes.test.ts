import { expect, test } from 'vitest'
import { CAST_ROUTES, listen, MEDIA_SERVER_ROUTES } from '../../../src/adapters/dlna/routes.js'
import { LocalNetwork } from '../../../src/net/local/local-network.js'
import { onCleanup } from '../../support/cleanup.js'
import { ask } from '../../support/http.js'

const VALUES = { infoHash: 'a'.repeat(40), fileIndex: '3', extension: '.mkv', service: 'ContentDirectory' }
const CALLERS = {
  device: [200, 'secret', {}],
  'without the secret': [404, 'guess', {}],
  'by a name': [403, 'secret', { host: 'rebound.test' }],
  'a script': [403, 'secret', { origin: 'http://page.test' }],
  'a video element': [403, 'secret', { referer: 'http://page.test/' }],
  'a page that hides its address': [403, 'secret', { 'sec-fetch-site': 'cross-site' }]
}

test.each(Object.entries({ cast: CAST_ROUTES, 'media server': MEDIA_SERVER_ROUTES }))(
  'each route of the %s lets in only a device that knows the secret',
  async (_, table) => {
    const routes = table.map(route => {
      const answer = ({ response }) => void response.end(route.handler.name)
      return { ...route, handler: { load: async () => answer } }
    })
    const network = new LocalNetwork('lo', '127.0.0.1/8')
    const listener = await listen({ network, port: { number: 0 }, secret: 'secret', routes, warn: expect.unreachable })
    onCleanup(() => listener.close())

    for (const { method, path, handler } of table) {
      for (const [caller, [status, secret, headers]] of Object.entries(CALLERS)) {
        const filled = path.replace(/\{(\w+)\}/g, (_, name) => ({ ...VALUES, secret })[name])
        const answer = await ask(new URL(filled, listener.root).href, { method, headers })
        expect([answer.status, answer.text === handler.name], `${method} ${path}, ${caller}`).toEqual([
          status,
          status === 200
        ])
      }
    }
  }
)
