// How the page's form offers a setting that can be changed. The table of settings has one for each, and the API sends them.

/** Each is a control of the page. A `floor` is the least size, so 0 is none; the first four are limits that can be off. */
export const INPUTS = ['rate', 'duration', 'count', 'number', 'floor', 'port', 'switch', 'schedule'] as const

/** In the order of the form, each with what it says of its fields. */
export const SECTIONS = {
  Speed: 'Over all torrents together.',
  'Alternative speeds':
    'While these are on, they replace the speeds above, for films too. The schedule goes by the server’s clock, and a choice made by hand lasts until its next change.',
  Queue:
    'The rest wait their turn. A film that is being watched never waits, and a download that has stalled makes room.',
  Seeding: 'A torrent stops at the first limit that it reaches, unless it has limits of its own.',
  Disks: 'With less than this free, downloads pause until there is room.',
  Network: 'Peers connect to this port, over TCP and UDP. Trackers hear of a change at once.'
}

export interface FormField {
  readonly section: keyof typeof SECTIONS
  readonly label: string
  readonly input: (typeof INPUTS)[number]
  /** What 0 does, where other clients read it as "no limit". */
  readonly atZero?: string
}
