import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { licenceNotices } from '../../scripts/licences.js'
import { tempDir } from '../support/temp.js'

test('each bundled package is credited once, scoped and nested ones too', () => {
  const dir = tempDir()
  const outer = path.join(dir, 'node_modules/@scope/outer')
  const inner = path.join(outer, 'node_modules/inner')
  fs.mkdirSync(inner, { recursive: true })
  fs.writeFileSync(`${outer}/package.json`, '{ "name": "@scope/outer", "version": "1.0.0", "license": "MIT" }')
  fs.writeFileSync(`${outer}/LICENSE.md`, 'Outer terms')
  fs.writeFileSync(`${inner}/package.json`, '{ "name": "inner", "version": "2.0.0", "license": "ISC" }')

  const text = licenceNotices([`${dir}/src/ours.ts`, `${outer}/a.js`, `${outer}/lib/b.js`, `${inner}/index.js`])
  expect(text.match(/^\S+ \d.*/gm)).toEqual(['@scope/outer 1.0.0 (MIT)', 'inner 2.0.0 (ISC)'])
  expect(text).toContain('Outer terms')
})
