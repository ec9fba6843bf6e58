// Transmission, qBittorrent and Deluge under remote control, on loopback, with all that reaches further turned off.
// @module-tag system
import fs from 'node:fs'
import { dirname, join } from 'node:path'
import { createInterface } from 'node:readline'
import { PYTHON } from '../support/libtorrent.js'
import { freePort, LOOPBACK } from '../support/ports.js'
import { Program } from '../support/program.js'
import { homeEnv, tempDir } from '../support/temp.js'
import { until } from '../support/until.js'

export function write(path: string, content: string | Uint8Array): void {
  fs.mkdirSync(dirname(path), { recursive: true })
  fs.writeFileSync(path, content)
}

const answers = (url: string) => until(() => fetch(url).then(Boolean, () => false), { what: url, timeout: 30_000 })

export async function startTransmission(downloads: string, incomplete: string) {
  const [config, port] = [tempDir(), await freePort()]
  const settings = {
    'bind-address-ipv4': LOOPBACK,
    'bind-address-ipv6': '::1',
    'peer-port': await freePort(),
    'rpc-bind-address': LOOPBACK,
    'rpc-port': port,
    'download-dir': downloads,
    'incomplete-dir': incomplete,
    'incomplete-dir-enabled': true,
    'dht-enabled': false,
    'lpd-enabled': false,
    'port-forwarding-enabled': false
  }
  write(join(config, 'settings.json'), JSON.stringify(settings))
  const program = new Program('transmission-daemon', ['--foreground', '--config-dir', config], { env: homeEnv() })
  const url = `http://${LOOPBACK}:${port}/transmission/rpc`
  await answers(url)
  const session = 'x-transmission-session-id'
  const headers = { [session]: (await fetch(url)).headers.get(session) ?? '' }
  async function call(method: string, args: object) {
    const body = JSON.stringify({ method, arguments: args })
    const answer = JSON.parse(await (await fetch(url, { method: 'POST', headers, body })).text())
    if (answer.result !== 'success') throw new Error(`${method}: ${answer.result}`)
    return answer.arguments
  }
  return { config, program, call }
}

export async function startQbittorrent(downloads: string, incomplete: string, store: string) {
  const [home, port, peerPort] = [tempDir(), await freePort(), await freePort()]
  const config = join(home, '.config/qBittorrent')
  const session = {
    DHTEnabled: false,
    LSDEnabled: false,
    PeXEnabled: false,
    InterfaceAddress: LOOPBACK,
    Port: peerPort,
    DefaultSavePath: downloads,
    TempPath: incomplete,
    TempPathEnabled: true,
    AddExtensionToIncompleteFiles: true,
    QueueingSystemEnabled: false,
    ResumeDataStorageType: store
  }
  const lines = [
    ['[LegalNotice]', 'Accepted=true', '[Meta]', 'MigrationVersion=4', '[Network]', 'PortForwardingEnabled=false'],
    ['[BitTorrent]', ...Object.entries(session).map(([key, value]) => `Session\\${key}=${value}`)],
    ['[Preferences]', 'Connection\\ResolvePeerCountries=false', 'Advanced\\updateCheck=false', 'WebUI\\UseUPnP=false'],
    [`WebUI\\Address=${LOOPBACK}`, `WebUI\\Port=${port}`, 'WebUI\\LocalHostAuth=false']
  ]
  write(join(config, 'qBittorrent.conf'), lines.flat().join('\n'))
  const folders = { XDG_CONFIG_HOME: dirname(config), XDG_DATA_HOME: join(home, '.local/share') }
  const program = new Program('qbittorrent-nox', [], { env: { ...homeEnv(home), ...folders, LC_ALL: 'C.UTF-8' } })
  const url = `http://${LOOPBACK}:${port}/api/v2/`
  await answers(url)
  async function call(method: string, fields: Record<string, string | Buffer> = {}) {
    const isUpload = Object.values(fields).some(Buffer.isBuffer)
    const body = isUpload ? new FormData() : new URLSearchParams()
    for (const [name, value] of Object.entries(fields)) {
      if (body instanceof FormData && Buffer.isBuffer(value)) body.set(name, new Blob([new Uint8Array(value)]))
      else body.set(name, String(value))
    }
    const response = await fetch(url + method, { method: 'POST', body })
    const text = await response.text()
    if (!response.ok || text === 'Fails.') throw new Error(`${method}: ${response.status} ${text}`)
    return /^[[{]/.test(text) ? JSON.parse(text) : text
  }
  return { config, home, program, call, address: `${LOOPBACK}:${peerPort}` }
}

export async function startDeluge(downloads: string) {
  const [config, port, peerPort] = [tempDir(), await freePort(), await freePort()]
  const settings = {
    ...Object.fromEntries(['dht', 'lsd', 'upnp', 'natpmp', 'new_release_check', 'send_info'].map(key => [key, false])),
    random_port: false,
    listen_ports: [peerPort, peerPort],
    listen_interface: LOOPBACK,
    download_location: downloads,
    enabled_plugins: ['Label']
  }
  write(join(config, 'core.conf'), `{"file": 1, "format": 1}${JSON.stringify(settings)}`)
  write(join(config, 'auth'), 'test:test:10\n')
  const env = homeEnv()
  const flags = ['--do-not-daemonize', '--config', config, '--port', String(port), '--ui-interface', LOOPBACK]
  const program = new Program('deluged', [...flags, '--loglevel', 'info'], { env })
  await until(() => /Deluge daemon starting/.test(program.stdout + program.stderr), {
    what: 'deluged',
    timeout: 30_000
  })
  const driver = new Program(PYTHON, [join(import.meta.dirname, 'drive_deluge.py'), String(port)], { env })
  const results = createInterface(driver.child.stdout)[Symbol.asyncIterator]()
  async function call(...request: unknown[]) {
    driver.child.stdin.write(`${JSON.stringify(request)}\n`)
    const { value } = await results.next()
    if (value === undefined) throw new Error(`${String(request[0])}: ${driver.stderr}`)
    return JSON.parse(value)
  }
  return { config, program, call, address: `${LOOPBACK}:${peerPort}` }
}
