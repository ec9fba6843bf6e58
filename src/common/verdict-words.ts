const ADVICE = {
  torrent: 'Look for another torrent, add a tracker, or wait for a seeder.',
  network: 'It goes on by itself once the network lets it.'
}

/** Why nobody gives a torrent, and what to do. A fault of the network has its remedy in its message. */
export function describeVerdict({ cause, message }: { cause: keyof typeof ADVICE; message: string }): string {
  return `${message} ${ADVICE[cause]}`
}
