// A program that was written against a release keeps working. Each fixture is what that release printed or answered,
// so never regenerate one. library.ts has the exports, and test/storage/release.test.ts what the releases stored.
import fs from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { unknownVariables, variableFor } from '../../src/cli/settings/sources.js'
import { connect } from '../adapters/transmission/rpc.js'
import { runCli } from '../support/cli.js'
import { ask, startServer } from '../support/http.js'
import { makeTorrent } from '../support/torrents.js'

const FIXTURES = join(import.meta.dirname, 'fixtures')

/** Each value's path and type, such as `.torrents.0.id number`. */
function shapeOf(value, path = ''): string[] {
  if (typeof value !== 'object' || value === null) return [`${path} ${typeof value}`]
  return Object.entries(value).flatMap(([key, each]) => shapeOf(each, `${path}.${key}`))
}

/** What a JSON Schema allows, as `.files[].name string`, and the fields that it demands. */
function readSchema(document, schema, path: string, found = { allowed: [], required: [] }) {
  const { $ref, anyOf = [], oneOf = [], properties = {}, items, required = [], type = [] } = schema
  if ($ref) return readSchema(document, document.components.schemas[$ref.split('/').at(-1)], path, found)
  const values = schema.enum ?? ('const' in schema ? [schema.const] : [type].flat())
  found.allowed.push(...values.map(value => `${path} ${value === 'integer' ? 'number' : value}`))
  found.required.push(...required.map(name => `${path}.${name}`))
  for (const each of [...anyOf, ...oneOf]) readSchema(document, each, path, found)
  for (const [name, each] of Object.entries(properties)) readSchema(document, each, `${path}.${name}`, found)
  if (items) readSchema(document, items, `${path}[]`, found)
  return found
}

/** What an OpenAPI document's operations take, and what they give. */
function readApi(document) {
  const [takes, gives] = [0, 1].map(() => ({ allowed: [], required: [] }))
  const statuses = []
  const read = (content = {}, path: string, into) => {
    for (const [type, { schema = { type } }] of Object.entries(content)) readSchema(document, schema, path, into)
  }
  for (const [path, methods] of Object.entries(document.paths)) {
    for (const [method, { parameters, requestBody, responses }] of Object.entries(methods)) {
      const route = `${method} ${path}`
      for (const { name, schema } of parameters) readSchema(document, schema, `${route} ?${name}`, takes)
      read(requestBody?.content, `${route} body`, takes)
      for (const [status, { content }] of Object.entries(responses)) read(content, `${route} ${status}`, gives)
      statuses.push(`${route} ${Object.keys(responses).join()}`)
    }
  }
  readSchema(document, document.components.schemas.Events, 'events', gives)
  return { takes, gives, statuses }
}

const missingFrom = (list: string[], wanted: string[]) => wanted.filter(each => !list.includes(each))

describe.each(fs.readdirSync(FIXTURES))('%s', release => {
  const fixture = (name: string) => JSON.parse(fs.readFileSync(join(FIXTURES, release, `${name}.json`), 'utf8'))

  test('the API has its routes, statuses and fields, and demands no more of a request', async () => {
    const { root } = await startServer()
    const [then, now] = [fixture('openapi'), (await ask(`${root}api/openapi.json`)).json].map(readApi)
    expect(missingFrom(now.statuses, then.statuses)).toEqual([])
    expect(missingFrom(now.takes.allowed, then.takes.allowed)).toEqual([])
    expect(missingFrom(now.gives.allowed, then.gives.allowed)).toEqual([])
    expect(missingFrom(now.gives.required, then.gives.required)).toEqual([])
    const isInOldObject = (field: string) => then.takes.allowed.includes(`${field.replace(/\.\w+$/, '')} object`)
    expect(missingFrom(then.takes.required, now.takes.required.filter(isInOldObject))).toEqual([])
  })

  test("Transmission's RPC gives its fields, of the same types", async () => {
    const show = makeTorrent({ 'e1.mkv': 'one', 'e2.mkv': 'two' }, { name: 'show' })
    const { root, client } = await startServer({}, { dir: await show.onDisk() })
    await client.add(show.torrentFile(), { paused: true, trackers: ['http://127.0.0.1:1/announce'] })
    const rpc = await connect(root)
    for (const [method, answer] of Object.entries(fixture('rpc'))) {
      const given = method === 'torrent-get' ? { fields: Object.keys(answer.torrents[0]) } : {}
      expect(missingFrom(shapeOf(await rpc(method, given)), shapeOf(answer)), method).toEqual([])
    }
  })

  test('each command has its flags, and each takes a value as it did', { tags: 'slow' }, async () => {
    for (const [command, flags] of Object.entries(fixture('flags'))) {
      const { stdout } = await runCli([command, '--help'], { flags: [] }).exited
      const listed = [...stdout.matchAll(/^ {2}((?:-\w, )?--[\w-]+)(?: ([<[]))?/gm)].flatMap(([, names, value = '']) =>
        names.split(', ').map(name => name + value)
      )
      expect(missingFrom(listed, flags.split(' ')), command).toEqual([])
    }
  })

  test("the daemon's flags are still variables, and so keys of the config file", () => {
    const keys = fixture('flags').serve.match(/(?<=--)(?!help|version)[\w-]+/g)
    expect(unknownVariables(Object.fromEntries(keys.map(key => [variableFor(key), '1'])))).toEqual([])
  })
})
