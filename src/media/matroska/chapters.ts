import type { ByteSource } from '../byte-source.js'
import type { Chapter } from '../film.js'
import { TimeSlicer } from '../../common/time-slicer.js'
import { dataAt, eachChild, type Element } from './elements.js'
import { findPart } from './find-cues.js'

/** The top level of the default edition, as players list it. */
export async function chaptersOf(source: ByteSource, signal?: AbortSignal): Promise<Chapter[]> {
  const offset = await findPart(source, 'Chapters', signal)
  if (offset === undefined) return []
  const editions: Element[] = []
  const data = await dataAt(source, offset, 'Chapters', signal)
  await eachChild(data, ['EditionEntry'], new TimeSlicer(signal), edition => editions.push(edition))

  const edition = editions.find(each => each.child('EditionFlagDefault')?.number === 1) ?? editions[0]
  return (edition?.children('ChapterAtom') ?? []).filter(isListed).map(atom => ({
    title: atom.child('ChapterDisplay')?.child('ChapString')?.text ?? '',
    // In nanoseconds, whatever the segment's scale.
    start: (atom.child('ChapterTimeStart')?.number ?? NaN) / 1e9
  }))
}

/** One with a segment's UID lies in another file. */
function isListed(atom: Element): boolean {
  const isOff = atom.child('ChapterFlagHidden')?.number === 1 || atom.child('ChapterFlagEnabled')?.number === 0
  return !isOff && !atom.child('ChapterSegmentUID')
}
