// What the names and sizes of a torrent's files say. This is on the start-up path, so it imports nothing heavy.

export { isAudio, isVideo, subtitleFormat, type ListedFile, type SubtitleFormat } from './file-names.js'
export {
  describeSubtitle,
  matchSubtitles,
  subtitlesFor,
  type Subtitle,
  type SubtitleDescription
} from './subtitle-matching.js'
export { mainFile, nextEpisode, viewingOrder } from './viewing-order.js'
