import type { VNode } from 'preact'
import { useLayoutEffect, useState } from 'preact/hooks'
import { Icon } from '../common/icon.js'
import { attempt } from '../common/notices.js'
import { isFilmOpen, takeSubtitles } from '../player/dropped-subtitles.js'
import { addFiles, addLinks } from './adding.js'
import './drop-zone.css'

/** Makes the whole window take .torrent files, subtitles, and links dragged from other pages. */
export function DropZone(): VNode | null {
  // Each element that a drag passes over is entered before the last one is left.
  const [depth, setDepth] = useState(0)

  useLayoutEffect(() => {
    const listening = new AbortController()
    const options = { signal: listening.signal }
    let startedHere = false

    function onDrag(
      name: 'dragenter' | 'dragover' | 'dragleave' | 'drop',
      handle?: (data: DataTransfer) => void
    ): void {
      function listener(event: DragEvent): void {
        const data = event.dataTransfer
        if (startedHere || !data?.types.some(type => type === 'Files' || type === 'text/uri-list')) return
        event.preventDefault()
        handle?.(data)
      }
      addEventListener(name, listener, options)
    }

    addEventListener('dragstart', () => (startedHere = true), options)
    addEventListener('dragend', () => (startedHere = false), options)
    onDrag('dragenter', () => setDepth(old => old + 1))
    onDrag('dragover')
    onDrag('dragleave', () => setDepth(old => Math.max(0, old - 1)))
    onDrag('drop', data => {
      setDepth(0)
      attempt(data.files.length > 0 ? takeSubtitles([...data.files]).then(addFiles) : addLinks(data.getData('url')))
    })
    return () => listening.abort()
  }, [])

  if (depth === 0) return null
  return (
    <div class="drop-zone">
      <Icon name="upload" />
      {isFilmOpen() ? 'Drop subtitles or a torrent' : 'Drop to add'}
    </div>
  )
}
