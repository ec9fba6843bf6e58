// The command, run to its end with real players that have no screen.
import fs from 'node:fs'
import path from 'node:path'
import { expect } from 'vitest'
import { type CliOptions, runCli } from '../support/cli.js'
import { headlessVlc, vlcHome } from '../support/players.js'

export const HEADLESS_MPV = ['--vo=null', '--ao=null', '--load-scripts=no']

/** `played` has `report`, with mpv's properties filled in, for the start of each video. */
export async function runMpv(args: string[], report: string, own: string[] = [], options: CliOptions = {}) {
  const headless = [...HEADLESS_MPV, '--frames=2', `--term-playing-msg=PLAYING ${report}`]
  const cli = runCli([...args, '--port', '0', '--mpv', '--verbose', '--', ...headless, ...own], options)
  const { code, stderr } = await cli.exited
  expect(code, stderr).toBe(0)
  return { played: (stderr.match(/(?<=mpv: PLAYING ).*/g) ?? []).map(decodeURIComponent), stderr }
}

/** Gives VLC's own log, and what playhead said. */
export async function runVlc(args: string[], own: string[] = [], home = vlcHome()) {
  const log = path.join(home, 'vlc.log')
  fs.rmSync(log, { force: true })
  const script = `#!/bin/sh\nPATH=$REAL_PATH exec ${headlessVlc().join(' ')} "$@"\n`
  fs.writeFileSync(path.join(home, 'vlc'), script, { mode: 0o755 })
  const logging = ['--intf=dummy', '--file-logging', `--logfile=${log}`, '--log-verbose=3']
  const env = { PATH: home, REAL_PATH: process.env.PATH }
  const { code, stderr } = await runCli([...args, '--port', '0', '--vlc', '--', ...logging, ...own], { home, env })
    .exited
  expect(code, stderr).toBe(0)
  return { log: fs.readFileSync(log, 'utf8'), stderr }
}
