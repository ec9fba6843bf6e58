import type { CommandEntry } from '../command.js'

/** Runs when no command is named. */
export const STREAM: CommandEntry = {
  name: 'stream',
  summary: 'Watch a torrent while it downloads. Prints a URL that any player or browser can open.',
  load: () => import('./stream.js')
}

export const COMMANDS: readonly CommandEntry[] = [
  { name: 'continue', summary: 'Go on with the last thing watched.', load: () => import('./continue.js') },
  { name: 'history', summary: 'List what was watched, or forget it.', load: () => import('./history.js') },
  { name: 'cache', summary: 'Show what the cache holds, or clear it.', load: () => import('./cache.js') },
  { name: 'download', summary: 'Fetch a torrent, and end.', load: () => import('./download.js') },
  { name: 'info', summary: "Show a torrent's name, hashes, trackers and files.", load: () => import('./info.js') },
  { name: 'create', summary: 'Write a .torrent, and print its magnet link.', load: () => import('./create.js') },
  { name: 'seed', summary: 'Share files from where they are.', load: () => import('./seed.js') },
  {
    name: 'serve',
    summary: 'Hold many torrents, and remember them across restarts.',
    load: () => import('./serve.js')
  },
  { name: 'health', summary: 'Say whether the daemon answers, for a health check.', load: () => import('./health.js') },
  {
    name: 'import',
    summary: 'Take over the torrents of Transmission, qBittorrent or Deluge.',
    load: () => import('./import.js')
  },
  {
    name: 'register',
    summary: 'Open magnet links and .torrent files on a click.',
    load: () => import('./register.js')
  },
  {
    name: 'unregister',
    summary: 'Give links and files back to what opened them before.',
    load: () => import('./unregister.js')
  },
  { name: 'open', summary: 'Play a link as a click does.', load: () => import('./open.js') },
  { name: 'demo', summary: 'Stream a short film from a swarm on this machine.', load: () => import('./demo.js') },
  { name: 'doctor', summary: 'Say what this machine has and lacks.', load: () => import('./doctor.js') },
  {
    name: 'completion',
    summary: 'Print the completions for bash, zsh or fish.',
    load: async () => ({ command: (await import('./completion.js')).completionOf([STREAM, ...COMMANDS]) })
  },
  { name: 'licences', summary: 'Print the licences of playhead and its parts.', load: () => import('./licences.js') }
]
