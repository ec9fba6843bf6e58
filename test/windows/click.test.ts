import fs from 'node:fs'
import { expect, test } from 'vitest'
import { FILM, film } from '../cli/fixtures.js'
import { startSwarm } from '../support/swarm.js'
import { until } from '../support/until.js'
import { User, WindowsProgram } from './windows.js'

const NODE = 'C:\\Program Files\\nodejs\\node.exe'
const HEADING = '\ufeffWindows Registry Editor Version 5.00'
const CLASSES = 'HKEY_CURRENT_USER\\Software\\Classes'
const OTHER_CLIENT = [
  `[${CLASSES}\\magnet]`,
  '@="Ссылка"',
  '"URL Protocol"=""',
  `[${CLASSES}\\magnet\\shell\\open\\command]`,
  `@=hex(2):${Buffer.from('"%ProgramFiles%\\Another client\\client.exe" "%1"\0', 'utf16le').toString('hex').match(/../g)?.join()}`,
  `[${CLASSES}\\.torrent\\OpenWithProgids]`,
  '"another"=""'
]

async function succeeds(program: WindowsProgram): Promise<void> {
  expect((await program.exited()).code, program.stderr).toBe(0)
}

function registryOf(user: User) {
  const reg = (...args: string[]) => succeeds(new WindowsProgram(['reg', ...args], user.home))
  return {
    async write(lines: string[]) {
      fs.writeFileSync(user.path('in.reg'), [HEADING, '', ...lines, ''].join('\r\n'), 'utf16le')
      await reg('import', 'in.reg')
    },
    /** Windows lays the user's classes over the machine's. Wine reads only the machine's. */
    async merge() {
      for (const name of ['magnet', '.torrent', 'playhead.torrent'])
        await reg('copy', `${CLASSES}\\${name}`, `HKLM\\Software\\Classes\\${name}`, '/s', '/f')
    },
    async read() {
      await reg('export', 'HKCU\\Software', 'out.reg', '/y')
      const keys = fs.readFileSync(user.path('out.reg'), 'utf16le').split('\r\n\r\n')
      return keys.filter(key => /magnet|torrent|playhead|RegisteredApplications/.test(key)).join('\n')
    }
  }
}

test('start plays a link and a file, and the registry is then given back as it was', async () => {
  const user = new User()
  const registry = registryOf(user)
  await registry.write(OTHER_CLIENT)
  const before = await registry.read()

  fs.mkdirSync(user.path('AppData/Roaming/playhead/Config'), { recursive: true })
  const config = 'dht = false\nlsd = false\nport-mapping = false\n'
  fs.writeFileSync(user.path('AppData/Roaming/playhead/Config/config.toml'), config)
  const script = `const fs = require('fs')
    require('http').get(process.argv[2], { agent: false }, response =>
      response.pipe(fs.createWriteStream(__filename + '.part')).on('close', () =>
        fs.renameSync(__filename + '.part', __dirname + '/played')))`
  const player = "100%1 $it's.cjs"
  fs.writeFileSync(user.path(player), script)
  await succeeds(user.playhead('register', '--browser'))
  await succeeds(user.playhead('register', '--player', `"${NODE}" "${user.windowsPath(player)}"`))

  await registry.merge()

  const swarm = await startSwarm(film)
  fs.writeFileSync(user.path('a film.torrent'), swarm.torrentFile)
  const clicks = user.path('AppData/Local/playhead/Data/clicks')
  for (const link of [`${swarm.magnet}&dn=" --player "nonesuch`, user.windowsPath('a film.torrent')]) {
    // With /wait, it ends with the process that has the console, which must not be the one that plays.
    await user.run(`child_process.execFileSync('start', ['/wait', ${JSON.stringify(link)}], { stdio: 'ignore' })`)
    await until(() => fs.existsSync(user.path('played')))
    expect(fs.readFileSync(user.path('played')).equals(FILM)).toBe(true)
    await until(() => fs.readdirSync(clicks).length === 0)
    fs.rmSync(user.path('played'))
  }

  await succeeds(user.playhead('unregister'))
  expect(await registry.read()).toBe(before)
})

test('a program that has taken magnet links since keeps them', async () => {
  const user = new User()
  const registry = registryOf(user)
  await registry.write([`[-${CLASSES}\\magnet]`, `[-${CLASSES}\\.torrent]`])
  await succeeds(user.playhead('register'))
  await registry.write([`[${CLASSES}\\magnet\\shell\\open\\command]`, '@="newer.exe"'])
  await succeeds(user.playhead('unregister'))
  const left = await registry.read()
  expect(left).toMatch(/"URL Protocol"=""[^]*@="newer.exe"/)
  expect(left).not.toMatch(/playhead|torrent/)
})
