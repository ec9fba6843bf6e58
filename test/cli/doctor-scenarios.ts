// Runs in an internet of its own: see doctor.test.ts.
import { CLI_PATH } from '../support/cli.js'
import { addHome, setUpWorld, WORLD } from '../support/nat.js'
import { Program } from '../support/program.js'
import { homeEnv, tempDir } from '../support/temp.js'

const PORT = '6881'
const UPNP = ['enable_natpmp=no', 'enable_upnp=yes', 'http_port=5000']
const PCP = ['enable_natpmp=yes', 'enable_upnp=no']

/** Each case has a home of its own, whose router counts what it is asked. One with no `gateway` drops it all. */
async function atHome(number: number, gateway: string[] | undefined, flags: string[] = [], env = {}) {
  const { enter, nft, startGateway } = await addHome(number)
  if (gateway) await startGateway(...gateway)
  nft(`add rule inet filter input iifname lan meta l4proto { tcp, udp } counter ${gateway ? 'accept' : 'drop'}`)
  const doctor = [process.execPath, CLI_PATH, 'doctor', '--json', '--peer-port', PORT, '--no-webrtc', ...flags]
  const program = new Program(enter[0], [...enter.slice(1), 'env', 'PATH=/nowhere', ...doctor], {
    env: { ...homeEnv(tempDir()), ...env }
  })
  const { findings } = JSON.parse((await program.exited).stdout)
  const { status, summary } = findings.find(({ name }) => name === 'peer port')
  const rules = nft('list ruleset')
  return { status, summary, wasAsked: !rules.includes('counter packets 0 '), isLeftOpen: rules.includes(PORT) }
}

export async function behindRouters() {
  setUpWorld()
  const cases = {
    silent: atHome(1, undefined),
    pcp: atHome(2, PCP),
    upnp: atHome(3, UPNP),
    off: atHome(4, PCP, ['--no-port-mapping']),
    proxy: atHome(5, PCP, [], { PLAYHEAD_PROXY: `socks5://${WORLD}:1080` }),
    bound: atHome(6, PCP, ['--interface', 'eth']),
    unread: atHome(7, PCP, [], { PLAYHEAD_CONFIG: '/no/such/config.toml' })
  }
  return Object.fromEntries(await Promise.all(Object.entries(cases).map(async ([name, each]) => [name, await each])))
}
