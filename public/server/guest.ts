// The page under a watch-only link, where it has a key in place of the cookie, and only one torrent's routes.

const { guestOf } = document.body.dataset

/** Set on a watch-only page. */
export const guest = guestOf && { infoHash: guestOf, key: new URLSearchParams(location.search).get('key') }

/** A guest's `api/x` and `api/torrents/<hash>/x` are both at `watch-only/<hash>/x`. Other links have their key already. */
export function addressOf(url: string | URL): string | URL {
  if (!guest || typeof url !== 'string' || !url.startsWith('api/')) return url
  const address = new URL(url.replace(/^api(\/torrents\/\w+)?/, guest.infoHash), location.href)
  if (guest.key !== null) address.searchParams.set('key', guest.key)
  return address
}
