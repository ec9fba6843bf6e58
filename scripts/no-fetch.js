// Stands in for cross-fetch-ponyfill in the bundle. parse-torrent loads it at once, and with it node-fetch, which slows
// the start and would be a second way out. Only its `remote` fetches, and src/metainfo/download.ts does that job.
export default function leftOut() {
  throw new Error("parse-torrent's fetch is left out of the bundle; use src/net.")
}
