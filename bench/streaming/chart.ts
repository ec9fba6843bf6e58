import type { Figures, Results } from './figures.js'
import { TIMEOUT_S } from './player.js'

const PANELS = [
  { figure: 'seek', title: 'Seconds to resume after a seek', left: 230 },
  { figure: 'start', title: 'Seconds from launch to playing', left: 550 }
] as const
const WIDTH = 880
const LONGEST_BAR = 260
const ROW = 16
const GROUP_GAP = 14
const TOP = 44

const STYLE = `
  text { font: 12px system-ui, sans-serif; fill: #424a53 }
  .strong { font-weight: 600; fill: #1f2328 }
  .paper { fill: #fff } .rival { fill: #afb8c1 } .ours { fill: #0969da }
  @media (prefers-color-scheme: dark) {
    text { fill: #afb8c1 } .strong { fill: #f0f6fc }
    .paper { fill: #0d1117 } .rival { fill: #57606a } .ours { fill: #4493f8 }
  }`

function text(x: number, y: number, content: string, strong = false): string {
  const escaped = content.replace(/[<>&]/g, character => `&#${character.charCodeAt(0)};`)
  return `<text x="${x.toFixed()}" y="${y + 11}"${strong ? ' class="strong"' : ''}>${escaped}</text>`
}

/** Waits differ tenfold between scenarios, so each has a scale of its own. */
function group(scenario: string, clients: Record<string, Figures>, top: number): string[] {
  const rows = Object.entries(clients).flatMap(([client, figures], row) => {
    const y = top + row * ROW
    const ours = client === 'playhead'
    const bars = PANELS.flatMap(({ figure, left }) => {
      const value = figures[figure]
      if (value === undefined) return text(left, y, 'did not play')
      const width = (LONGEST_BAR * value) / Math.max(...Object.values(clients).map(other => other[figure] ?? 0))
      return [
        `<rect x="${left}" y="${y + 1}" width="${width.toFixed(1)}" height="12" rx="2" class="${ours ? 'ours' : 'rival'}"/>`,
        text(left + width + 6, y, value.toFixed(2) + (figures.failures.length > 0 ? '*' : ''), ours)
      ]
    })
    return [text(120, y, client, ours), ...bars]
  })
  return [text(14, top, scenario, true), ...rows]
}

/** An SVG bar chart of the waits, for light and dark pages. */
export function chart(results: Results): string {
  const shapes = PANELS.map(({ title, left }) => text(left, 14, title, true))
  let top = TOP
  for (const [scenario, clients] of Object.entries(results)) {
    if (Object.values(clients).every(figures => figures.seek === undefined)) continue
    shapes.push(...group(scenario, clients, top))
    top += Object.keys(clients).length * ROW + GROUP_GAP
  }
  const starred = Object.values(results)
    .flatMap(clients => Object.values(clients))
    .some(({ failures, seek }) => failures.length > 0 && seek !== undefined)
  const note = starred ? ` * Failed on some seeds, each of which counts as a start of ${TIMEOUT_S} s.` : ''
  shapes.push(text(14, top, `Shorter is better. Each group of bars has its own scale.${note}`))
  const height = top + 2 * ROW
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">`,
    '<title>How long a viewer waits with each client</title>',
    `<style>${STYLE}\n</style>`,
    '<rect class="paper" width="100%" height="100%" rx="6"/>',
    ...shapes,
    '</svg>\n'
  ].join('\n')
}
