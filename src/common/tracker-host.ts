/** The rest of a private tracker's URL is the user's passkey, which must not end up in a log or a screenshot. */
export function trackerHost(url: string): string {
  return /^\w+:\/\/(?:[^/?#]*@)?([^/?#]+)/.exec(url)?.[1] ?? 'unnamed'
}
