import type { VNode } from 'preact'

const SPEAKER = 'M4 9.5h3.5L12 5.5v13l-4.5-4H4z'
const FRAME = 'M5 5h14a2 2 0 0 1 2 2v10a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2V7a2 2 0 0 1 2-2z'
const RING = 'M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z'

/** Strokes on a grid of 24. */
const PATHS = {
  play: 'M8 5.5v13l10.5-6.5z',
  pause: 'M7 5.5h2.5v13H7zM14.5 5.5H17v13h-2.5z',
  next: 'M6 6.5v11l8.5-5.5zM18 6v12',
  sound: `${SPEAKER}M15.5 9.5a3.5 3.5 0 0 1 0 5M18 6.5a7.5 7.5 0 0 1 0 11`,
  muted: `${SPEAKER}M16 9.5l5 5M21 9.5l-5 5`,
  subtitles: `${FRAME}M7 15h6M16 15h1M7 11.5h1M11 11.5h6`,
  voice: 'M4 10v4M8 7v10M12 4v16M16 8v8M20 11v2',
  speed: 'M5 18a9 9 0 1 1 14 0M12 13l4-4',
  expand: 'M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5',
  shrink: 'M9 4v5H4M20 9h-5V4M15 20v-5h5M4 15h5v5',
  keys: `${RING}M9.5 9.7a2.5 2.5 0 1 1 3.7 2.2c-.8.4-1.2.9-1.2 1.7M12 16.6v.01`,
  link: 'M10 14l4-4M11 7l1.5-1.5a4.2 4.2 0 0 1 6 6L17 13M13 17l-1.5 1.5a4.2 4.2 0 0 1-6-6L7 11',
  playlist: 'M4 6h16M4 12h8M4 18h8M16 12v7l5-3.5z',
  television: 'M5 5h14a2 2 0 0 1 2 2v8a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2V7a2 2 0 0 1 2-2zM8 20.5h8',
  save: 'M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14',
  upload: 'M12 16V5M7.5 9L12 4.5 16.5 9M5 20h14',
  recheck: 'M19.5 12a7.5 7.5 0 1 1-2.6-5.7M18 3v4h-4',
  remove: 'M4 7h16M9.5 7V4h5v3M6.5 7l1 13h9l1-13',
  file: 'M6 3h8l4 4v14H6zM14 3v4h4',
  folder: 'M3.5 6h6l2 2.5h9V19h-17z',
  music: 'M9 17V6l10-2v11M9 17a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0M19 15a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0',
  down: 'M12 5v14M6.5 13.5L12 19l5.5-5.5',
  up: 'M12 19V5M6.5 10.5L12 5l5.5 5.5',
  back: 'M14.5 6l-6 6 6 6',
  forward: 'M9.5 6l6 6-6 6',
  minus: 'M6 12h12',
  plus: 'M6 12h12M12 6v12',
  adjust: 'M4 8h9M17 8h3M4 16h3M11 16h9M15 5.5v5M9 13.5v5',
  close: 'M6 6l12 12M18 6L6 18',
  done: `${RING}M8 12.5l2.7 2.7L16 9.5`,
  clock: `${RING}M12 7.5V12l3 2`,
  label: 'M4 4h7.5l8.5 8.5-7.5 7.5L4 11.5zM8.5 8.5v.01',
  first: 'M12 20V9M7 13.5l5-5 5 5M6 4.5h12',
  settings: 'M4 7h9M17 7h3M4 17h3M11 17h9M15 5a2 2 0 1 0 0 4 2 2 0 0 0 0-4zM9 15a2 2 0 1 0 0 4 2 2 0 0 0 0-4z',
  leave: 'M10 4H5v16h5M10 12h10M16 8l4 4-4 4',
  warning: 'M12 4l9 16H3zM12 10v4.5M12 17.3v.01'
}

export type IconName = keyof typeof PATHS

const SOLID: readonly IconName[] = ['play', 'pause', 'next']

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} fill={SOLID.includes(name) ? 'currentColor' : 'none'} />
    </svg>
  )
}

interface IconButtonProps {
  icon: IconName
  label: string
  class?: string
  disabled?: boolean
  onClick: () => void
}

export function IconButton({ icon, label, class: extra = '', ...rest }: IconButtonProps): VNode {
  return (
    <button type="button" class={`icon-button ${extra}`} aria-label={label} title={label} {...rest}>
      <Icon name={icon} />
    </button>
  )
}
