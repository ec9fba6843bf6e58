// Controls, line separators and the marks that reorder text. The joiners stay: scripts and emoji need them.
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]/gu

/** Text from a torrent, a tracker or a peer, made safe for one line of a terminal, a playlist or a header. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, '\ufffd')
}
