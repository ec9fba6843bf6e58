// @module-tag system
import fs from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { readTable } from '../../src/other-clients/sqlite.js'
import { PYTHON } from '../support/libtorrent.js'
import { run } from '../support/program.js'
import { tempDir } from '../support/temp.js'

/** It is killed with old frames, two commits and half a transaction in its log. */
const WRITER = `
import os, sqlite3, sys
db = sqlite3.connect(sys.argv[1], isolation_level=None)
db.executescript('''
  pragma journal_mode = wal; pragma cache_size = 1;
  create table t (name, data); insert into t values ('gone', zeroblob(900000)), ('old', 0);
  pragma wal_checkpoint(restart);
  delete from t where name = 'gone';
  insert into t values ('new', 0);
''')
db.executescript("begin; insert into t values ('uncommitted', randomblob(100000));")
os._exit(0)
`

test('reads what has been committed to the log, up to any damage, and leaves the files as they are', async () => {
  const path = join(tempDir(), 'torrents.db')
  await run(PYTHON, ['-c', WRITER, path])
  const names = async () => (await readTable(path, 't')).map(row => row.name)
  const files = () => ['', '-wal', '-shm'].map(suffix => fs.readFileSync(path + suffix, 'base64'))
  const before = files()
  expect(await names()).toEqual(['old', 'new'])
  expect(files()).toEqual(before)

  const log = fs.readFileSync(`${path}-wal`)
  log[100] ^= 1
  fs.writeFileSync(`${path}-wal`, log)
  expect(await names()).toEqual(['gone', 'old'])
  fs.writeFileSync(path, 'This is some other kind of file.')
  await expect(names()).rejects.toThrow(/torrents\.db cannot be read: file is not a database/)
})
