import * as z from 'zod'
import { packageVersion } from '../../common/package-files.js'
import type { ServerRoute } from '../context.js'
import * as casts from './cast-schemas.js'
import * as locations from './location-schemas.js'
import { type Description, operation, TORRENT_TYPE } from './operation.js'
import * as requests from './requests.js'
import * as schemas from './schemas.js'
import * as settingSchemas from './settings-schemas.js'

/** Each exported object but a query has its name in the document, and so in a client that is generated from it. */
const names = z.registry<{ id: string }>()
for (const [name, schema] of Object.entries({ ...schemas, ...casts, ...locations, ...settingSchemas, ...requests })) {
  const id = name.replace(/^./, first => first.toUpperCase())
  if (schema instanceof z.ZodObject && !name.endsWith('Query')) names.add(schema, { id })
}

export const getOpenApi = operation({
  summary: 'The OpenAPI 3.1 document',
  result: 'application/json',
  run: async ({ routes, response, links }) => response.json(await describeApi(routes, `${links.root}api`))
})

/** An operation's id is the name of its handler. */
async function describeApi(routes: readonly ServerRoute[], url: string): Promise<object> {
  const paths: Record<string, object> = {}
  for (const { method, path: whole, handler } of routes.filter(({ path }) => path.startsWith('/api/'))) {
    const path = whole.slice('/api'.length)
    paths[path] = {
      ...paths[path],
      [method.toLowerCase()]: describeOperation(handler.name, path, await handler.load())
    }
  }
  return {
    openapi: '3.1.0',
    info: { title: 'playhead', version: packageVersion() },
    servers: [{ url }],
    // On loopback no token is needed.
    security: [{ token: [] }, {}],
    paths,
    components: { schemas: describeComponents(), securitySchemes: { token: { type: 'http', scheme: 'bearer' } } }
  }
}

function describeOperation(id: string, path: string, description: Description): object {
  const { summary, query, body, result, resultHeader } = description
  const headers = result && resultHeader && { [resultHeader]: { content: contentOf(result) } }
  const isAdding = body === requests.newTorrent
  const accepted = body && { ...contentOf(body), ...(isAdding && contentOf(TORRENT_TYPE)) }
  return {
    operationId: id,
    summary,
    parameters: parametersOf(path, query),
    requestBody: accepted && { required: true, content: accepted },
    responses: {
      ...(result && !headers
        ? { 200: { description: 'Done', content: contentOf(result) } }
        : { 204: { description: 'Done', headers } }),
      ...(isAdding && result && { 201: { description: 'It was not here before', content: contentOf(result) } }),
      default: { description: 'Refused or failed', content: contentOf(schemas.error) }
    }
  }
}

function parametersOf(path: string, query: Description['query']): object[] {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => {
    const schema = name === 'infoHash' ? { type: 'string' } : { type: 'integer', minimum: 0 }
    return { name, in: 'path', required: true, schema }
  })
  const properties = query && z.toJSONSchema(query, { io: 'input' }).properties
  return [...inPath, ...Object.entries(properties ?? {}).map(([name, schema]) => ({ name, in: 'query', schema }))]
}

function contentOf(content: z.ZodType | string): object {
  if (typeof content === 'string') return { [content]: {} }
  const name = names.get(content)?.id
  const schema = name === undefined ? z.toJSONSchema(content, { io: 'input' }) : { $ref: referenceTo(name) }
  return { 'application/json': { schema } }
}

function describeComponents(): object {
  // As input, an answer's schema stays open to the fields that later versions add.
  const described = z.toJSONSchema(names, { io: 'input', uri: referenceTo }).schemas
  for (const schema of Object.values(described)) {
    delete schema.$id
    delete schema.$schema
  }
  return described
}

function referenceTo(name: string): string {
  return `#/components/schemas/${name}`
}
