// Fetches Node for Windows, starts again without a network, and runs this folder's tests in a new Wine prefix.
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import { windowsAddons, windowsNode } from '../../scripts/package/windows.js'
import { root, stop } from '../../scripts/setup.js'
import { withCleanup } from '../support/cleanup.js'
import { cacheDir } from '../support/temp.js'
import { makePrefix } from './prefix.js'

/** What to put before a command so that it has loopback and nothing else. Empty where that is not allowed. */
function withoutNetwork(): string[] {
  const flags = process.getuid?.() === 0 ? ['--net'] : ['--user', '--map-root-user', '--net']
  if (spawnSync('unshare', [...flags, 'ip', 'link', 'set', 'lo', 'up']).status === 0) {
    return ['unshare', ...flags, 'sh', '-c', 'ip link set lo up && exec "$@"', 'test:windows']
  }
  console.error("No network namespace can be made here, so only the tests' own flags keep traffic on loopback.")
  return []
}

/** Outlasts a signal, which it passes on, so that the caller can still clean up. */
async function runToEnd([command = '', ...args]: string[], env: Record<string, string>): Promise<number> {
  const child = spawn(command, args, { cwd: root, env: { ...process.env, ...env }, stdio: 'inherit' })
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal))
  await once(child, 'exit')
  return child.exitCode ?? 1
}

async function main(): Promise<number> {
  const node = windowsNode()
  if (!fs.existsSync(node)) throw new Error(`${node} does not exist. Set WINDOWS_NODE to a node.exe, or unset it.`)
  if (!process.env.PLAYHEAD_TEST_ISOLATED) {
    // While there is still a network.
    windowsAddons()
    const env = { PLAYHEAD_TEST_ISOLATED: '1', PLAYHEAD_DEV_CACHE: cacheDir(), WINDOWS_NODE: node }
    return runToEnd([...withoutNetwork(), ...process.argv], env)
  }
  return withCleanup(() => {
    const vitest = [process.execPath, 'node_modules/vitest/vitest.mjs', 'run', '--mode', 'windows']
    return runToEnd([...vitest, ...process.argv.slice(2)], makePrefix(node))
  })
}

process.exit(await main().catch((error: unknown) => stop(error instanceof Error ? error.message : String(error))))
