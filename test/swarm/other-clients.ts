import fs from 'node:fs'
import path from 'node:path'
import { freePort } from '../support/ports.js'
import { Program } from '../support/program.js'
import { homeEnv, tempDir } from '../support/temp.js'

/** Downloads a .torrent or a magnet link into `dir`, or seeds what is there. It reaches for nothing beyond loopback. */
export async function startTransmission(source: string, dir: string, { requireEncryption = false } = {}) {
  const home = tempDir()
  const port = await freePort()
  const settings = {
    'bind-address-ipv4': '127.0.0.1',
    'bind-address-ipv6': '::1',
    'dht-enabled': false,
    'lpd-enabled': false,
    'port-forwarding-enabled': false,
    'rpc-enabled': false,
    'download-dir': dir,
    'peer-port': port,
    encryption: requireEncryption ? 2 : 0
  }
  fs.writeFileSync(path.join(home, 'settings.json'), JSON.stringify(settings))
  const program = new Program('transmission-cli', ['--config-dir', home, source], { env: homeEnv(home) })
  return Object.assign(program, { address: `127.0.0.1:${port}` })
}

export async function startAria2(source: string, dir: string, flags: string[]) {
  const port = await freePort()
  const quiet = [
    '--no-conf',
    '--enable-dht=false',
    '--enable-dht6=false',
    '--bt-enable-lpd=false',
    '--interface=127.0.0.1'
  ]
  const args = [...quiet, '--disable-ipv6', `--listen-port=${port}`, `--dir=${dir}`, ...flags, source]
  return Object.assign(new Program('aria2c', args, { env: homeEnv(tempDir()) }), { address: `127.0.0.1:${port}` })
}
