import fs from 'node:fs'
import http from 'node:http'
import { once } from 'node:events'
import { expect } from 'vitest'
import { CLI_PATH, LOOPBACK_FLAGS } from '../../support/cli.js'
import { Program } from '../../support/program.js'
import { homeEnv } from '../../support/temp.js'
import type { TestTorrent } from '../../support/torrents.js'

/** Reads bytes `start` to `end` of a torrent's only file, and checks each as it comes. */
export async function expectServed(url: string, torrent: TestTorrent, start = 0, end = torrent.length - 1) {
  expect(await readChecking(url, torrent, start, end)).toBe(end - start + 1)
}

/** Gives how many right bytes came before the response ended or broke off. It fails on a wrong one. */
export async function readChecking(url: string, torrent: TestTorrent, start: number, end: number): Promise<number> {
  let position = start
  let wrongAt: number | undefined
  try {
    const request = http.get(url, { headers: { range: `bytes=${start}-${end}` }, agent: false })
    const [response] = await once(request, 'response')
    for await (const bytes of response) {
      if (!bytes.equals(torrent.read(position, bytes.length))) wrongAt ??= position
      position += bytes.length
    }
  } catch {
    // The caller judges by the count.
  }
  expect(wrongAt).toBeUndefined()
  return position - start
}

/** Runs a shell script in which `"$@"` is the built command with these arguments. */
export function inShell(script: string, args: string[], env: Record<string, string>, prefix: string[] = []): Program {
  const [command, ...rest] = [...prefix, 'sh', '-ec', script, 'sh', process.execPath, CLI_PATH]
  return new Program(command, [...rest, ...args, ...LOOPBACK_FLAGS], { env: { ...homeEnv(), ...env } })
}

/** The same, with mounts of its own, which go when it ends. */
export function withMounts(script: string, args: string[], env: Record<string, string>): Program {
  const asRoot = process.getuid?.() === 0 ? [] : ['--map-root-user']
  return inShell(script, args, env, ['unshare', '--mount', ...asRoot])
}

/** All that a process has read so far, from files and sockets. */
export function bytesReadBy(program: Program): number {
  return Number(/rchar: (\d+)/.exec(fs.readFileSync(`/proc/${program.child.pid}/io`, 'utf8'))?.[1])
}
