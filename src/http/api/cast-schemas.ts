import * as z from 'zod'
import { infoHash } from './schemas.js'

const index = z.int().nonnegative()
const seconds = z.number().nonnegative().describe('Seconds')
const renderer = z.object({
  id: z.string(),
  name: z.string(),
  address: z.string(),
  kind: z.string().describe('Chromecast, or absent for DLNA').optional()
})

export const rendererList = z.object({ renderers: z.array(renderer) })

export const cast = z.object({
  id: index,
  renderer,
  infoHash,
  fileIndex: index.describe('It moves on with each episode'),
  name: z.string(),
  state: z.enum(['loading', 'playing', 'paused']),
  position: seconds,
  duration: seconds.optional()
})

export const castList = z.object({
  available: z.boolean().describe('False on a server that the library made'),
  casts: z.array(cast)
})

export const newCast = z.strictObject({ renderer: z.string().describe("A renderer's id"), infoHash, fileIndex: index })

export const castChanges = z.strictObject({ paused: z.boolean(), position: seconds }).partial()

export type RendererList = z.infer<typeof rendererList>
export type ApiCast = z.infer<typeof cast>
export type CastList = z.infer<typeof castList>
export type NewCast = z.infer<typeof newCast>
export type CastChanges = z.infer<typeof castChanges>
