// What a run saves: a list with one entry for each trial.
import fs from 'node:fs'
import { z } from 'zod'
import { messageOf } from '../../src/common/errors.js'

/** JSON turns NaN, a figure that does not apply, into null. */
const OptionalNumber = z.number().nullish()

const ViewerSchema = z.object({
  client: z.string(),
  arrives: z.number(),
  open: z.boolean(),
  start: z.number(),
  seeks: z.array(z.number()),
  stalled: z.number(),
  downloaded: z.number(),
  uploaded: z.number(),
  cpu: z.number(),
  peakMiB: z.number()
})

const MeasuredSchema = z.object({
  cpu: z.number(),
  peakMiB: z.number(),
  start: OptionalNumber,
  seeks: z.array(z.number()).optional(),
  floors: z.array(z.number()).optional(),
  stalled: OptionalNumber,
  /** Those that the client took from the swarm, where that is known. */
  bytes: OptionalNumber,
  repeatedShare: OptionalNumber,
  uplinkShare: OptionalNumber,
  megabytesPerSecond: OptionalNumber,
  /** What an audience uploaded, as a share of what it downloaded. */
  passedOnShare: OptionalNumber,
  /** By the mean viewer of those who run another client than the one under test. */
  othersWaited: OptionalNumber,
  viewers: z.array(ViewerSchema).optional()
})
const Names = z.object({ scenario: z.string(), client: z.string(), seed: z.string() })
export const TrialSchema = z.union([Names.extend({ error: z.string() }), Names.extend(MeasuredSchema.shape)])

export type Measured = z.infer<typeof MeasuredSchema>
export type MeasuredViewer = z.infer<typeof ViewerSchema>
export type Trial = z.infer<typeof TrialSchema>

export function saveTrials(file: string, trials: readonly Trial[]): void {
  fs.writeFileSync(`${file}.tmp`, `${JSON.stringify(trials, null, 2)}\n`)
  fs.renameSync(`${file}.tmp`, file)
}

function readTrials(file: string): Trial[] {
  try {
    return z.array(TrialSchema).parse(JSON.parse(fs.readFileSync(file, 'utf8')))
  } catch (error) {
    const reason = error instanceof z.ZodError ? 'it is not a list of trials' : messageOf(error)
    throw new Error(`Cannot read the results in ${file}: ${reason}.`, { cause: error })
  }
}

/** A trial in a later file replaces an earlier one of the same scenario, client and seed. */
export function mergeTrials(files: readonly string[]): Trial[] {
  const keyOf = ({ scenario, client, seed }: Trial): string => JSON.stringify([scenario, client, seed])
  return [...new Map(files.flatMap(readTrials).map(trial => [keyOf(trial), trial])).values()]
}
