import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { stalePages } from '../../scripts/docs/generate.js'
import { tempDir } from '../support/temp.js'

const tables = { flags: () => ['flag effect', 'a|b '].map(row => row.split(' ')) }

function staleTexts(page) {
  const folder = tempDir()
  fs.writeFileSync(join(folder, 'page.md'), page)
  return stalePages(folder, tables).map(({ text }) => text)
}

test('the tables in the manual are those of the source; if not, run `npm run docs`', () => {
  expect(stalePages().map(({ path }) => path)).toEqual([])
})

test('a stale table is written again, and the text around it is kept', () => {
  const page = table => `Before.\n\n<!-- generated: flags -->\n${table}<!-- end -->\n\nAfter.\n`
  const fresh = page('| flag | effect |\n| --- | --- |\n| a\\|b | |\n\n')
  expect([staleTexts(page('old\n')), staleTexts(page('')), staleTexts(fresh)]).toEqual([[fresh], [fresh], []])
})

test.each([
  ['<!-- generated: flag -->\n<!-- end -->\n', 'there is none'],
  ['<!-- generated: flags -->\nText.\n<!-- generated: flags -->\n<!-- end -->\n', 'needs <!-- end -->'],
  ['No table.\n', 'No page has the table "flags"']
])('%j is refused', (page, message) => expect(() => staleTexts(page)).toThrow(message))
