// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { Program, run } from '../support/program.js'
import { homeEnv, tempDir } from '../support/temp.js'
import { bytesAt } from './fixtures.js'

const FILM_PATH = 'assets/playhead-demo.mp4'
const FILM = fs.readFileSync(FILM_PATH)

test('the film is under 1 MB, in the formats that every browser plays', async () => {
  const entries = ['-show_entries', 'stream=codec_name,pix_fmt', '-of', 'csv=p=0']
  expect(await run('ffprobe', ['-v', 'error', ...entries, FILM_PATH])).toBe('h264,yuv420p\naac\n')
  expect(FILM.length).toBeLessThan(1_000_000)
})

/** Without dist/. Building in this checkout would pull it from under the other tests. */
function unbuiltCheckout(): string {
  const copy = tempDir()
  for (const name of ['package.json', 'package-lock.json', 'tsconfig.json', 'scripts', 'src', 'public', 'assets']) {
    if (fs.existsSync(name)) fs.cpSync(name, path.join(copy, name), { recursive: true })
  }
  fs.symlinkSync(fs.realpathSync('node_modules'), path.join(copy, 'node_modules'))
  return copy
}

test('npm start builds, streams the demo from three peers on loopback alone, and leaves nothing behind', async () => {
  const home = tempDir()
  const env = { ...homeEnv(home), npm_config_update_notifier: 'false' }
  const npm = new Program('npm', ['start'], { cwd: unbuiltCheckout(), env })
  const url = await npm.url()
  expect(await bytesAt(url, '400000-400999')).toEqual(FILM.subarray(400_000, 401_000))
  await npm.waitFor(/playhead-demo\.mp4: (\d+% of .*, 3 peers|fully downloaded)/, 'stderr')
  expect(npm.stderr).toContain("npm start -- '<magnet link>' streams a torrent of your own")

  const sockets = (await run('ss', ['-Hanptu'])).split('\n').map(line => line.split(/\s+/))
  const owner =
    /pid=\d+,/.exec(
      sockets.find(fields => fields[1] === 'LISTEN' && fields[4] === new URL(url).host)?.join() ?? ''
    )?.[0] ?? 'none'
  const addresses = sockets.filter(fields => fields.join().includes(owner)).map(fields => fields[4]?.split(':')[0])
  expect(new Set(addresses)).toEqual(new Set(['127.0.0.1']))

  const scratch = () =>
    fs.readdirSync(home, { recursive: true, encoding: 'utf8' }).filter(name => /playhead/.test(name))
  expect(scratch()).not.toEqual([])
  // A terminal sends Ctrl-C to the whole group.
  process.kill(-Number(npm.child.pid), 'SIGINT')
  await npm.exited
  expect(scratch()).toEqual([])
})
