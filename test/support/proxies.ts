// Real proxies from Debian. Each wants the user `viewer` with PASSWORD, but for Dante, which knows only the system's users.
// @module-tag system
import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { Program } from './program.js'
import { tempDir } from './temp.js'
import { until } from './until.js'

export const PASSWORD = 'Sesame-4711'
export type ProxyKind = 'dante' | 'microsocks' | 'tinyproxy'

function commandLine(kind: ProxyKind, host: string, port: number): [string, ...string[]] {
  const config = path.join(tempDir(), 'config')
  switch (kind) {
    case 'microsocks':
      return ['microsocks', '-i', host, '-p', String(port), '-u', 'viewer', '-P', PASSWORD]
    case 'tinyproxy':
      fs.writeFileSync(config, `Listen ${host}\nPort ${port}\nBasicAuth viewer ${PASSWORD}\n`)
      return ['tinyproxy', '-d', '-c', config]
    case 'dante': {
      const lines = ['logoutput: stderr', `internal: ${host} port = ${port}`, `external: ${host}`, 'socksmethod: none']
      const rules = ['client', 'socks'].map(rule => `${rule} pass { from: 0/0 to: 0/0 }`)
      fs.writeFileSync(config, `${[...lines, 'clientmethod: none', ...rules].join('\n')}\n`)
      return ['/usr/sbin/danted', '-f', config, '-p', `${config}.pid`]
    }
  }
}

export function proxyUrl(kind: ProxyKind, host: string, port: number): string {
  return `${kind === 'tinyproxy' ? 'http' : 'socks5'}://${kind === 'dante' ? '' : `viewer:${PASSWORD}@`}${host}:${port}`
}

/** Resolves once it listens. `crash` kills it with all of its processes. */
export async function startProxy(kind: ProxyKind, host: string, port: number): Promise<{ crash(): Promise<unknown> }> {
  const [command, ...args] = commandLine(kind, host, port)
  const program = new Program(command, args)
  await until(() => {
    if (program.hasExited) throw new Error(`${kind} ended:\n${program.stderr}`)
    return new Promise<boolean>(resolve => {
      const socket = net.connect(port, host, () => resolve(socket.destroy().destroyed))
      socket.on('error', () => resolve(false))
    })
  })
  return {
    crash: () => {
      process.kill(-Number(program.child.pid), 'SIGKILL')
      return program.exited
    }
  }
}
