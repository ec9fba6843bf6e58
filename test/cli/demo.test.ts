import fs from 'node:fs'
import { expect, test } from 'vitest'
import { runCli } from '../support/cli.js'
import { run } from '../support/program.js'
import { bytesAt } from './fixtures.js'

const FILM_PATH = 'assets/playhead-demo.mp4'
const FILM = fs.readFileSync(FILM_PATH)

test('the film is under 1 MB, in the formats that every browser plays', async () => {
  const entries = ['-show_entries', 'stream=codec_name,pix_fmt', '-of', 'csv=p=0']
  expect(await run('ffprobe', ['-v', 'error', ...entries, FILM_PATH])).toBe('h264,yuv420p\naac\n')
  expect(FILM.length).toBeLessThan(1_000_000)
})

test('the demo streams from three peers on loopback alone, and leaves nothing behind', async () => {
  const cli = runCli(['demo', '--port', '0'])
  const url = await cli.url()
  expect(await bytesAt(url, '400000-400999')).toEqual(FILM.subarray(400_000, 401_000))
  await cli.waitFor(/playhead-demo\.mp4: \d+% of .*, 3 peers/, 'stderr')

  const sockets = (await run('ss', ['-Hanptu'])).split('\n').filter(line => line.includes(`pid=${cli.child.pid},`))
  expect(new Set(sockets.map(line => line.split(/\s+/)[4]?.replace(/:\d+$/, '')))).toEqual(new Set(['127.0.0.1']))

  const { code, stdout, stderr } = await cli.stop()
  expect([code, stdout]).toEqual([0, `${url}\n`])
  expect(stderr).toContain("'<magnet link>' streams a torrent of your own")
  expect(fs.readdirSync(cli.home)).toEqual([])
})
