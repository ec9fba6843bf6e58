/** The rest of a private tracker's URL is the user's passkey, which must not end up in a log or a screenshot. */
export function trackerHost(url: string): string {
  return /^\w+:\/\/(?:[^/?#]*@)?([^/?#]+)/.exec(url)?.[1] ?? 'unnamed'
}

/** The first refusal, unless some tracker works: a public torrent often has one or two that refuse it. */
export function trackerRefusal(
  trackers: readonly { url: string; state: string; refused?: boolean; message?: string }[]
): string | undefined {
  const refusing = trackers.find(({ refused }) => refused)
  if (!refusing || trackers.some(({ state }) => state === 'working')) return undefined
  return `The tracker ${trackerHost(refusing.url)} refused it: ${refusing.message}`
}
