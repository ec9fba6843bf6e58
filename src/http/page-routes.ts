import { Router } from 'express'
import { pageFile } from '../common/package-files.js'
import type { MainFile } from './main-file.js'
import type { Main } from './types.js'

/** Nothing inline, nothing from elsewhere, and no string can become markup. `blob:` is how hls.js feeds a video. */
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
  "trusted-types 'none'"
].join('; ')

/** Serves the web page at `/` and its files under `/assets/`. The page opens on the caller's choice, or on the list. */
export function pageRouter(main: MainFile): Router {
  const router = Router()

  // The page opens at once, to say what is being waited for. If the choice is still to come, it then asks for it.
  router.get('/', async (_, response) => {
    const chosen = await main.chosenSoFar()
    const attributes = chosen?.isPending
      ? `data-start="#/${chosen.torrent.infoHash}" data-choice="assets/choice.json"`
      : `data-start="${viewOf(chosen)}"`
    response.set('Content-Security-Policy', CONTENT_SECURITY_POLICY).send(pageWith(attributes))
  })

  router.get('/assets/choice.json', async (_, response) => {
    response.json(viewOf(await main.chosen()))
  })

  router.get('/assets/:name', async (request, response, next) => {
    const file = await pageFile(request.params.name)
    if (!file) return next()
    // The names stay the same from one version to the next, so a browser has to ask whether its copy is current.
    response.set({ 'Cache-Control': 'no-cache', ETag: `"${file.hash}"` })
    response.type(request.params.name).send(file.bytes)
  })
  return router
}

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
