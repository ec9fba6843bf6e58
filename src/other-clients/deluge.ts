// Deluge keeps its list as a Python pickle, with every torrent's resume data in one file beside it.
import { basename, dirname, join } from 'node:path'
import pickle from 'pickleparser'
import * as z from 'zod'
import { readResume } from './libtorrent.js'
import { decodeDictionary, readIfThere, type SavedEntry, type SavedTorrent, unusable } from './saved-torrent.js'

const list = z.object({ torrents: z.array(z.looseObject({ torrent_id: z.string().regex(/^[\da-f]{40}$/) })) })

const torrentState = z.object({
  save_path: z.string(),
  paused: z.coerce.boolean(),
  name: z.string().nullish(),
  trackers: z.array(z.object({ url: z.string(), tier: z.number().default(0) })).nullish(),
  file_priorities: z.array(z.number()).nullish(),
  move_completed: z.coerce.boolean().optional(),
  move_completed_path: z.string().nullish(),
  is_finished: z.coerce.boolean().optional()
})

const labelConfig = z.object({ torrent_labels: z.record(z.string(), z.string()).default({}) })

export async function readDeluge(given: string): Promise<SavedEntry[] | undefined> {
  const folder = basename(given) === 'state' ? dirname(given) : given
  const inState = (name: string): string => join(folder, 'state', name)
  const torrents = await readWithBackup(inState('torrents.state'), bytes =>
    list.parse(new pickle.Parser().parse(bytes))
  )
  if (!torrents) return undefined
  const resumes = await readWithBackup(
    inState('torrents.fastresume'),
    bytes => new Map(decodeDictionary(bytes, 'It').entries())
  )
  const labels = await readWithBackup(join(folder, 'label.conf'), readLabels)

  async function read(id: string, pickled: unknown): Promise<SavedTorrent> {
    const state = torrentState.safeParse(pickled).data
    if (!state) throw unusable('Its entry in torrents.state is damaged.')
    const resume = resumes?.get(id)?.bytes
    const saved = readResume(
      id,
      resume && decodeDictionary(resume, 'Its resume data'),
      await readIfThere(inState(`${id}.torrent`)),
      {
        trackerTiers: state.trackers ? tiersOf(state.trackers) : undefined,
        priorities: state.file_priorities?.length ? state.file_priorities : undefined
      }
    )
    const destination = (state.move_completed && !state.is_finished && state.move_completed_path) || []
    return {
      ...saved,
      folders: [destination, state.save_path, saved.folders].flat(),
      paused: state.paused,
      title: state.name || undefined,
      labels: [labels?.[id] || []].flat()
    }
  }
  return torrents.torrents.map(state => ({ id: state.torrent_id, read: () => read(state.torrent_id, state) }))
}

/** Deluge itself falls back on the copy that it makes before each save. */
async function readWithBackup<Value>(path: string, parse: (bytes: Buffer) => Value): Promise<Value | undefined> {
  let failure: unknown
  for (const each of [path, `${path}.bak`]) {
    const bytes = await readIfThere(each)
    try {
      if (bytes) return parse(bytes)
    } catch (error) {
      failure = error
    }
  }
  if (failure === undefined) return undefined
  throw unusable(`${path} is damaged or too large.`, failure)
}

/** A config file is two JSON objects, of which the first is flat and gives the version. */
function readLabels(bytes: Buffer): Record<string, string> {
  return labelConfig.parse(JSON.parse(bytes.toString().replace(/^\s*\{[^{}]*\}(?=\s*\{)/, ''))).torrent_labels
}

function tiersOf(trackers: readonly { url: string; tier: number }[]): string[][] {
  const tiers = [...new Set(trackers.map(({ tier }) => tier))].sort((a, b) => a - b)
  return tiers.map(number => trackers.flatMap(({ url, tier }) => (tier === number ? url : [])))
}
