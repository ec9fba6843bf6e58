import { clamp } from '../common/format.js'
import { Stored } from '../common/stored.js'

// What carries over from one film to the next.

export const SUBTITLE_SIZES = [50, 75, 100, 125, 150, 200, 250]

const asText = (stored: unknown): string | null => (typeof stored === 'string' ? stored : null)

export const preferences = {
  volume: new Stored('volume', stored => (typeof stored === 'number' ? clamp(stored, 0, 1) : 1)),
  muted: new Stored('muted', stored => stored === true),
  /** A track's label, or null until one has been chosen. */
  audio: new Stored('audio', asText),
  /** The same, and empty for none. */
  subtitles: new Stored('subtitles', asText),
  /** Per cent. */
  subtitleSize: new Stored('subtitleSize', stored => SUBTITLE_SIZES.find(size => size === stored) ?? 100)
}
