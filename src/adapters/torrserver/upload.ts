import { Busboy } from '@fastify/busboy'
import type { Request } from 'express'
import { readBody } from '../../http/body.js'
import { HttpError } from '../../http/errors.js'
import { LIMITS } from '../../http/limits.js'

const MOST_PARTS = 100

export interface Upload {
  files: Buffer[]
  fields: Map<string, string>
}

/** Apps give the field of the .torrent various names, so every file counts. */
export async function readUpload(request: Request): Promise<Upload> {
  const body = await readBody(request, LIMITS.torrentFileBytes)
  const upload = await parseForm(body, request.headers['content-type'] ?? '').catch(() => undefined)
  if (upload?.files.length) return upload
  const message = `Send the .torrent as a file in a multipart/form-data body of up to ${MOST_PARTS} parts.`
  throw new HttpError(400, 'INVALID_ARGUMENT', message)
}

function parseForm(body: Buffer, type: string): Promise<Upload> {
  return new Promise((resolve, reject) => {
    const files: Buffer[][] = []
    const fields = new Map<string, string>()
    new Busboy({ headers: { 'content-type': type }, limits: { parts: MOST_PARTS } })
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
