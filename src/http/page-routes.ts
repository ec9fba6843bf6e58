import { pageFile } from '../common/package-files.js'
import type { Main } from '../playback/playable.js'
import { findHandle, handler } from './context.js'

/** Nothing inline, nothing from elsewhere, and no string can become markup. `blob:` is how a MediaSource feeds a video. */
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "media-src 'self' blob:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  'trusted-types subtitle-worker'
].join('; ')

/** A worker is under its own script's policy. Only the one that draws subtitles may compile WebAssembly. */
const WORKER_POLICY = "default-src 'none'; script-src 'wasm-unsafe-eval'; connect-src 'self'"

/** It opens at once, to say what is being waited for. If the caller's choice is still to come, it then asks for it. */
export const page = handler('The web page, if Accept names text/html', async call => {
  const { access, app, request, response, links } = call
  response.vary('Accept')
  const chosen = await app.main.chosenSoFar()
  const start = chosen?.isPending
    ? `data-start="#/${chosen.torrent.infoHash}" data-choice="assets/choice.json"`
    : `data-start="${viewOf(chosen)}"`
  const attributes = access.token === undefined ? start : `${start} data-signed-in`
  // The page's links are relative, so a mount path needs its trailing slash.
  if (!/^[^?]*\/(\?|$)/.test(request.originalUrl)) response.redirect(links.root)
  else response.set('Content-Security-Policy', CONTENT_SECURITY_POLICY).send(pageWith(attributes))
})

export const guestPage = handler("The page's player, for a guest", call => {
  const { request, response, links } = call
  const { torrent } = findHandle(call)
  const { infoHash } = torrent
  // The page's links are relative, and name the torrent by its usual hash.
  if (request.path !== `/watch-only/${infoHash}`) response.redirect(links.watchOnly(torrent))
  else response.set('Content-Security-Policy', CONTENT_SECURITY_POLICY).send(pageWith(`data-guest-of="${infoHash}"`))
})

export const choice = handler(
  'What the page opens on, once that has been chosen',
  async ({ app, response }) => void response.json(viewOf(await app.main.chosen()))
)

export const signIn = handler(
  "Exchanges the token, in a form, for the page's cookie",
  async ({ access, request, response, links, next }) => {
    if (!(await access.signIn(request, response, links.root))) next()
  }
)

export const signOut = handler("Takes the page's cookie from the browser", ({ access, response, links }) => {
  access.signOut(response, links.root)
  response.status(204).end()
})

export const asset = handler("The page's files", async ({ response, params: { name = '' }, next }) => {
  const file = await pageFile(name)
  if (name === 'subtitle-worker.js') response.set('Content-Security-Policy', WORKER_POLICY)
  // The names stay the same from one version to the next, so a browser has to ask whether its copy is current.
  if (file)
    response
      .set({ 'Cache-Control': 'no-cache', ETag: `"${file.hash}"` })
      .type(name)
      .send(file.bytes)
  else next()
})

/** The fragment that names a view on the page. It holds a hash and a number, and so no markup. */
function viewOf(main: Main | undefined): string {
  return main && main.torrent.state !== 'closed' ? `#/${main.torrent.infoHash}/${main.fileIndex ?? 'play'}` : ''
}

function pageWith(bodyAttributes: string): string {
  return `<!doctype html>
<html lang="en-GB">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>playhead</title>
<link rel="icon" href="assets/icon.svg">
<link rel="stylesheet" href="assets/main.css">
<script type="module" src="assets/main.js"></script>
<body ${bodyAttributes}>
<noscript>This page needs JavaScript. A player such as VLC can open the same address without it.</noscript>
</html>
`
}
