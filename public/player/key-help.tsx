import type { VNode } from 'preact'
import { Dialog } from '../common/dialog.js'
import './key-help.css'

const KEYS = {
  'Play or pause': ['Space', 'K'],
  'Back or on 5 seconds': ['←', '→'],
  'Back or on 10 seconds': ['J', 'L'],
  'Jump to a tenth of the film': ['0 … 9'],
  'Previous or next chapter': ['[', ']'],
  'Skip an opening or a recap': ['S'],
  Volume: ['↓', '↑'],
  Mute: ['M'],
  'Slower or faster': ['<', '>'],
  'Next subtitles': ['C'],
  'Subtitles earlier or later': ['Z', 'X'],
  'Subtitles smaller or larger': ['−', '+'],
  'Next sound track': ['A'],
  'Next episode': ['N'],
  'Full screen': ['F']
}

export function KeyHelp({ onClose }: { onClose: () => void }): VNode {
  return (
    <Dialog title="Keys" onClose={onClose}>
      <dl class="key-help">
        {Object.entries(KEYS).map(([action, keys]) => (
          <div key={action}>
            <dt>{action}</dt>
            <dd>
              {keys.map(key => (
                <kbd key={key}>{key}</kbd>
              ))}
            </dd>
          </div>
        ))}
      </dl>
      <footer>
        <button class="button">Close</button>
      </footer>
    </Dialog>
  )
}
