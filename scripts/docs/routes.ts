// The reference tables of routes, from the server's own table and its handlers.
import * as z from 'zod'
import { ALL_ROUTES } from '../../src/adapters/index.js'
import type { Rule } from '../../src/http/access/access.js'
import type { Description } from '../../src/http/api/operation.js'

const BESIDES_TOKEN: Record<Rule, string> = {
  token: '',
  'sign-in': '',
  password: 'the token as a password',
  reader: 'the read-only password',
  key: 'its key',
  guest: 'its key',
  'main key': 'its key',
  anyone: 'anyone'
}

const routes = await Promise.all(
  ALL_ROUTES.map(async ({ method, path, access, handler }) => {
    const description: Description = await handler.load()
    return { ...description, method, path, access }
  })
)

/** The API's table has no column for the rule, so a route of the API that needs one is listed with the others. */
const isPlainApi = ({ path, access }: (typeof routes)[number]): boolean =>
  path.startsWith('/api/') && access === 'token'
const code = (text: string): string => `\`${text}\``

export function routeRows(): string[][] {
  const rows = routes
    // What the watch-only page asks for is its own affair.
    .filter(route => !isPlainApi(route) && !/^\/watch-only\/.*\//.test(route.path))
    .map(({ method, path, access, summary }) => [
      code(`${method} ${path.replace('/hls/{infoHash}/{fileIndex}/{track}', '…/{track}')}`),
      summary,
      BESIDES_TOKEN[access]
    ])
  return [['Route', 'Gives', 'Also open to'], ...rows]
}

export function apiRows(): string[][] {
  const rows = routes.filter(isPlainApi).map(({ method, path, summary, query, body }) => {
    const fields = body instanceof z.ZodObject ? Object.keys(body.shape).map(code) : body ? ['bytes'] : []
    const takes = [...fields, ...Object.keys(query?.shape ?? {}).map(name => code(`?${name}`))]
    return [
      code(`${method} ${path.replace('/torrents/{infoHash}', '/…').replace(/\{\w+Index\}/, 'N')}`),
      summary,
      takes.join(', ')
    ]
  })
  return [['Route', 'Does', 'Takes'], ...rows]
}
