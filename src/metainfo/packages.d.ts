// The part of parse-torrent, which has no types, that we use.

declare module 'parse-torrent' {
  export function toMagnetURI(torrent: {
    infoHash?: string | undefined
    infoHashV2?: string | undefined
    name?: string | undefined
    announce: string[]
    urlList: string[]
  }): string
}
