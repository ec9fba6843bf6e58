// Viewing order and subtitle matching, from file names and sizes. This is on the start-up path, so it imports nothing heavy.

export {
  isAudio,
  isDiscImage,
  isVideo,
  isWatchable,
  subtitleFormat,
  type ListedFile,
  type SubtitleFormat
} from './file-names.js'
export { describeSubtitle, matchSubtitles, type Subtitle, type SubtitleDescription } from './subtitle-matching.js'
export { laterEpisodes, mainFile, nextEpisode, viewingOrder } from './viewing-order.js'
