import { isObject, isString } from '../../src/common/guards.js'
import { clamp } from '../common/format.js'
import { Stored } from '../common/stored.js'
import type { Described } from './track-matching.js'

// What carries over from one film to the next.

export const SUBTITLE_SIZES = [50, 75, 100, 125, 150, 200, 250]

/** An older page kept only the label. */
function asTrack(stored: unknown): Described | null {
  if (isString(stored)) return { label: stored }
  if (!isObject(stored) || !isString(stored.label)) return null
  const { label, language, isForced } = stored
  return { label, language: isString(language) ? language : undefined, isForced: isForced === true }
}

export const preferences = {
  volume: new Stored('volume', stored => (typeof stored === 'number' ? clamp(stored, 0, 1) : 1)),
  muted: new Stored('muted', stored => stored === true),
  /** Null until one has been chosen. */
  audio: new Stored('audio', asTrack),
  /** The same, with an empty label for none. */
  subtitles: new Stored('subtitles', asTrack),
  /** Per cent. */
  subtitleSize: new Stored('subtitleSize', stored => SUBTITLE_SIZES.find(size => size === stored) ?? 100)
}
