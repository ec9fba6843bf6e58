import { Busboy } from '@fastify/busboy'
import type { Request } from 'express'
import * as z from 'zod'
import { isObject } from '../../common/guards.js'
import { HttpError } from '../../http/errors.js'
import { LIMITS } from '../../http/limits.js'
import { readAnyJson, readBody, validate } from '../../http/request.js'

/** As a `file_index`. */
export const EVERY_FILE = -1
const MAX_PARTS = 100

const hash = z.string().min(1)
const text = z.string().optional()
const description = { title: text, poster: text, category: text, data: text }

export const torrentsRequest = z.discriminatedUnion('action', [
  z.object({ action: z.literal('add'), link: z.string(), save_to_db: z.boolean().default(false), ...description }),
  z.object({ action: z.literal('set'), hash, ...description }),
  z.object({ action: z.enum(['get', 'drop', 'rem']), hash }),
  z.object({ action: z.enum(['list', 'wipe']) })
])

export const viewedRequest = z.discriminatedUnion('action', [
  z.object({ action: z.literal('set'), hash, file_index: z.int(), timecode: z.number().min(0).optional() }),
  z.object({ action: z.literal('rem'), hash, file_index: z.int().default(EVERY_FILE) }),
  z.object({ action: z.literal('list'), hash: text })
])

export const cacheRequest = z.object({ action: z.literal('get'), hash })

export const settingsRequest = z.object({ action: z.enum(['get', 'set', 'def']) })

/** Apps rely on how Go reads JSON: under any content type, with keys in any case, and with null for a field left out. */
export async function readAction<Body>(request: Request, schema: z.ZodType<Body>): Promise<Body> {
  const json = await readAnyJson(request, LIMITS.jsonBytes)
  const fields = Object.entries(isObject(json) ? json : {}).filter(([, value]) => value !== null)
  return validate(Object.fromEntries(fields.map(([key, value]) => [key.toLowerCase(), value])), schema, 'body')
}

/** Of a key that is repeated, `get` gives the first value, as Go does. */
export function queryOf(request: Request): URLSearchParams {
  return new URLSearchParams(/\?(.*)/s.exec(request.url)?.[1])
}

/** When a torrent is added, an empty field is one that the app has nothing for. */
export function givenDescription(
  field: (name: keyof typeof description) => string | null | undefined
): Record<keyof typeof description, string | undefined> {
  const given = (name: keyof typeof description): string | undefined => field(name) || undefined
  return { title: given('title'), poster: given('poster'), category: given('category'), data: given('data') }
}

interface Upload {
  files: Buffer[]
  fields: Map<string, string>
}

/** Apps give the field of the .torrent various names, so every file counts. */
export async function readUpload(request: Request): Promise<Upload> {
  const body = await readBody(request, LIMITS.torrentFileBytes)
  const upload = await parseForm(body, request.headers['content-type'] ?? '').catch(() => undefined)
  if (upload?.files.length) return upload
  const message = `Send the .torrent as a file in a multipart/form-data body of up to ${MAX_PARTS} parts.`
  throw new HttpError(400, 'INVALID_ARGUMENT', message)
}

function parseForm(body: Buffer, type: string): Promise<Upload> {
  return new Promise((resolve, reject) => {
    const files: Buffer[][] = []
    const fields = new Map<string, string>()
    new Busboy({ headers: { 'content-type': type }, limits: { parts: MAX_PARTS } })
      .on('file', (_name, file) => {
        const chunks: Buffer[] = []
        files.push(chunks)
        file.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', reject)
      })
      .on('field', (name, value) => fields.set(name, value))
      .on('partsLimit', () => reject(new Error('too many parts')))
      .on('error', reject)
      .on('finish', () => resolve({ files: files.map(chunks => Buffer.concat(chunks)), fields }))
      .end(body)
  })
}
