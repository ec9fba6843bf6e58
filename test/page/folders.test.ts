import { join } from 'node:path'
import { expect, test } from 'vitest'
import { filesIn } from '../storage/harness.js'
import { accessibilityFindings, launchBrowser, openPage } from '../support/browser.js'
import { startServer } from '../support/http.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

test('found files are made its own and moved, a refusal keeps what was typed, and kept files are named', async () => {
  const [notes, talks] = ['notes', 'talks'].map(name => makeTorrent({ 'a.txt': name }, { name }))
  const [dir, other] = [await notes.onDisk(), tempDir()]
  const { root, client } = await startServer({}, { dir, allowedDirs: [other] })
  await client.add(notes.torrentFile())
  await client.add(talks.torrentFile(), { dir: await talks.onDisk() })
  const { page } = await openPage(await launchBrowser(), root, { viewport: { width: 360, height: 740 } })
  const press = (name: string) => page.getByRole('button', { name, exact: true }).click()

  await page.getByRole('link', { name: 'notes' }).click()
  await press('Folder')
  await page.getByText(/did not write notes\/a\.txt/).waitFor()
  const field = page.getByLabel('Where its files are to be')
  await field.fill('/elsewhere')
  await field.press('Enter')
  await page.getByText(/cannot be used: choose one inside/).waitFor()
  expect([await field.inputValue(), await accessibilityFindings(page)]).toEqual(['/elsewhere', []])
  await press('Treat as this torrent’s own')
  await page.getByText(/did not write/).waitFor({ state: 'detached' })
  await field.fill(join(other, 'moved'))
  await press('Move')
  await page.getByText('The files have been moved').waitFor()
  expect([filesIn(dir), filesIn(other)]).toEqual([[], ['moved/notes/a.txt']])

  await page.goBack()
  await page.getByRole('link', { name: 'talks' }).click()
  await press('Remove torrent')
  await page.getByLabel('Also delete').check()
  await page.getByLabel(/And those that playhead did not write: talks\/a\.txt/).waitFor()
  await press('Remove')
  await page
    .getByText(/Kept .*a\.txt, which playhead did not write/)
    .first()
    .waitFor()
  await until(() => client.torrents.length === 1)
})
