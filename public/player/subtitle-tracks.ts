import type { ApiFile, FilmDescription } from '../../src/http/api/types.js'
import { request } from '../server/api.js'
import { useFetched } from '../server/use-fetched.js'
import type { DrawnSource } from './drawn/feeds.js'
import type { DrawnFormat } from './drawn/messages.js'
import { parseVobSubIndex } from './drawn/vobsub-index.js'
import type { SubtitleSource } from './subtitle-feed.js'
import { languageName, type Described } from './track-matching.js'

/** By ffmpeg's names. */
const DRAWN_CODECS = new Map<string, DrawnFormat>([
  ['ass', 'ass'],
  ['hdmv_pgs_subtitle', 'pgs'],
  ['dvd_subtitle', 'vobsub']
])

/** One that is neither drawn nor text can be shown only by a desktop player. */
export interface SubtitleTrack extends Described {
  id: string
  drawn?: DrawnSource
  /** For ASS, it is what is shown where the track cannot be drawn. */
  text?: SubtitleSource
}

export function isShowable({ drawn, text }: SubtitleTrack): boolean {
  return Boolean(drawn ?? text)
}

/** The files beside the film, and then its own tracks. A VobSub's languages are listed once there is a picture. */
export function useSubtitleTracks(
  file: ApiFile,
  film: FilmDescription | undefined,
  hasPicture: boolean
): SubtitleTrack[] {
  const vobSubs = file.pictureSubtitles.filter(({ format }) => format === 'vobsub')
  const { value: streams } = useFetched(
    async signal => {
      const tracks: SubtitleTrack[] = []
      for (const vobSub of hasPicture ? vobSubs : []) tracks.push(...(await streamsOf(vobSub, signal)))
      return tracks
    },
    [vobSubs.length, hasPicture, film]
  )
  return [...filesOf(file), ...(streams ?? []), ...embeddedIn(film)]
}

function filesOf({ subtitles, pictureSubtitles }: ApiFile): SubtitleTrack[] {
  return [
    ...subtitles.map(({ label, language, format, url, vttUrl }) => ({
      id: url,
      label,
      language,
      drawn: format === 'ass' ? { format, url } : undefined,
      text: { url: vttUrl, isEmbedded: false }
    })),
    ...pictureSubtitles.flatMap(({ label, language, format, url }) =>
      format === 'pgs' ? { id: url, label, language, drawn: { format, url } } : []
    )
  ]
}

async function streamsOf(vobSub: ApiFile['pictureSubtitles'][number], signal: AbortSignal): Promise<SubtitleTrack[]> {
  const { url, dataUrl = url, label, language } = vobSub
  const text = await request(url, { signal }).then(
    response => response.text(),
    () => ''
  )
  const { header, streams } = parseVobSubIndex(text)
  if (streams.length === 0) return [{ id: url, label, language }]
  return streams.map((stream, place) => {
    // Tools write "en" where they were told nothing, so a file's name is believed first.
    const isNamed = streams.length === 1 && language !== undefined
    const name = (stream.language && languageName(stream.language, 'en')) ?? label
    const twins = streams.slice(0, place).filter(other => other.language === stream.language).length
    return {
      id: `${url} ${place}`,
      ...(isNamed ? { label, language } : { label: twins ? `${name} ${twins + 1}` : name, language: stream.language }),
      drawn: { format: 'vobsub', url: dataUrl, header, stream }
    }
  })
}

function embeddedIn(film: FilmDescription | undefined): SubtitleTrack[] {
  const embedded = film?.tracks.filter(track => track.kind === 'subtitle') ?? []
  return embedded.map(({ id, label, language, codec, cues, packets, isDefault, isForced }) => {
    const format = film?.container === 'matroska' ? DRAWN_CODECS.get(codec) : undefined
    return {
      id: `track ${id}`,
      label,
      language,
      isForced,
      isDefault: isDefault || isForced,
      drawn: format && packets ? { format, packetsUrl: packets } : undefined,
      text: cues ? { url: cues, isEmbedded: true } : undefined
    }
  })
}
