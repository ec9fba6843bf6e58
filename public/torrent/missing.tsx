import type { VNode } from 'preact'
import { attempt } from '../common/notices.js'
import { hrefOf } from '../route.js'
import { api } from '../server/api.js'

/** `magnet` is known if the torrent was here a moment ago, and has its trackers. */
export function Missing({ infoHash, magnet }: { infoHash: string; magnet?: string }): VNode {
  return (
    <div class="message missing">
      <h1>This torrent is not on the server</h1>
      <p>It has been removed, or the server was started without it.</p>
      <div class="buttons">
        <button class="button" onClick={() => attempt(api.addLink({ source: magnet ?? infoHash, select: 'none' }))}>
          Add it again
        </button>
        <a class="button primary" href={hrefOf({})}>
          See the torrents
        </a>
      </div>
    </div>
  )
}
