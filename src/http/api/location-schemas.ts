import * as z from 'zod'
import { KEPT_REASONS } from '../../common/kept-files.js'

const bytes = z.int().nonnegative().optional().describe('Bytes; absent where the disk does not say')

export const folder = z.string().describe('Inside the download folder, such as "tv", or inside one of --allow-dir')

export const usableFolders = z.object({
  folders: z.array(z.object({ path: z.string(), free: bytes, total: bytes })).describe('The download folder is first')
})

export const location = z.object({
  dir: z.string().optional().describe('Absent when the pieces are kept in memory'),
  free: bytes,
  foundFiles: z.array(z.string()).describe('The paths of those that it would neither change nor delete, from `dir`')
})

export const newLocation = z.strictObject({
  folder,
  move: z.boolean().optional().describe('false says that the files are there already')
})

export const keptFiles = z.object({
  kept: z
    .array(z.object({ path: z.string(), reason: z.enum(KEPT_REASONS) }))
    .describe('Those that were to be deleted, and are still there')
})

export const someKeptFiles = z.object({
  count: z.int().positive(),
  kept: keptFiles.shape.kept.describe('As many as fit in a header; POST /removals gives them all')
})
