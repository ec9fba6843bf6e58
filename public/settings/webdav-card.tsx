import type { VNode } from 'preact'
import { getJson } from '../server/api.js'
import { useFetched } from '../server/use-fetched.js'
import './webdav-card.css'

/** What to type into Kodi, Infuse or a file manager. */
export function WebDavCard(): VNode {
  const { value, problem } = useFetched(
    signal => getJson<{ url: string; password?: string }>('api/webdav', { signal }),
    []
  )
  return (
    <section class="card webdav">
      <div>
        <h2>WebDAV</h2>
        <p class="facts">
          {problem ?? 'Kodi, Infuse, rclone and file managers can open every torrent as a folder, and change nothing.'}
        </p>
      </div>
      {value && (
        <dl>
          <dt>Address</dt>
          <dd>{value.url}</dd>
          {value.password !== undefined && (
            <>
              <dt>Read-only password, with any user name</dt>
              <dd>{value.password}</dd>
            </>
          )}
        </dl>
      )}
      {value && value.password === undefined && (
        <p class="facts">It needs no password here. For other devices, start playhead with --host 0.0.0.0.</p>
      )}
    </section>
  )
}
