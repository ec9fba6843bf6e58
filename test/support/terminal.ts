// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import { onCleanup } from './cleanup.js'
import { CLI_PATH } from './cli.js'
import { run } from './program.js'
import { homeEnv, tempDir } from './temp.js'
import { until } from './until.js'

export interface TerminalOptions {
  columns?: number
  rows?: number
  env?: Record<string, string>
}

/** Runs the built command in a tmux of its own. When it ends, the screen shows "exit N" and the terminal's mode. */
export async function runInTerminal(args: readonly string[], { columns = 80, rows = 24, env }: TerminalOptions = {}) {
  const home = tempDir()
  const script = path.join(home, 'run.sh')
  // The trap keeps the shell alive through a Ctrl-C, and is not inherited.
  fs.writeFileSync(script, `trap : INT; "$@"; echo "exit $? $(stty -a | grep -o -e '-*icanon')"; read -r line`)
  const tmux = (...words: string[]) =>
    run('tmux', ['-u', '-f', '/dev/null', '-S', path.join(home, 'tmux'), ...words], {
      cwd: home,
      env: { ...homeEnv(home), LC_ALL: 'C.UTF-8', TMUX: undefined, NO_COLOR: undefined, ...env }
    })

  const size = ['-x', String(columns), '-y', String(rows)]
  await tmux('new-session', '-d', ...size, 'sh', script, process.execPath, CLI_PATH, ...args)
  onCleanup(() => tmux('kill-server'))

  /** With what has scrolled off the top. */
  const screen = async (...flags: string[]) => (await tmux('capture-pane', '-p', '-S', '-', ...flags)).trimEnd()
  return {
    visible: async () => (await tmux('capture-pane', '-p')).trimEnd(),
    coloured: () => screen('-e'),
    keys: (...keys: string[]) => tmux('send-keys', ...keys),
    resize: (width: number, height: number) => tmux('resize-window', '-x', String(width), '-y', String(height)),
    async shows(pattern: RegExp): Promise<string> {
      let last = ''
      await until(async () => pattern.test((last = await screen()))).catch((cause: unknown) => {
        throw new Error(`The terminal never showed ${pattern}:\n${last}`, { cause })
      })
      return last
    }
  }
}
