import { ESLint } from 'eslint'
import ts from 'typescript-eslint'
import { expect, test } from 'vitest'

const eslint = new ESLint({ overrideConfig: ts.configs.disableTypeChecked })

async function complaints(filePath: string, code: string) {
  const [{ messages }] = await eslint.lintText(code, { filePath })
  return messages.filter(({ ruleId }) => ruleId?.includes('import')).map(({ message }) => message)
}

test.each([
  "import { Client } from './api/client.js'",
  "import type { Client } from './api/client.js'",
  "export * from './api/client.js'",
  "await import('./api/client.js')",
  "type Client = import('./api/client.js').Client"
])('the linter refuses `%s` only where it closes a cycle', async code => {
  expect(await complaints('src/engine/options.ts', code)).toEqual([
    'Import cycle: src/engine/api/client.ts -> src/engine/options.ts'
  ])
  expect(await complaints('src/engine/index.ts', code)).toEqual([])
})

test('the linter follows a cycle through other files', async () => {
  const [message] = await complaints('src/common/waiters.ts', "import '../engine/index.js'").then(all =>
    all.filter(text => text.startsWith('Import cycle'))
  )
  expect(message.split(' -> ').length).toBeGreaterThan(2)
})

test('the linter lets the engine import only the interface of the scheduler', async () => {
  const importing = file => complaints('src/engine/read/new.ts', `import type {} from '../../scheduler/${file}.js'`)
  expect(await importing('index')).toEqual([])
  expect(await importing('scheduler')).toEqual([expect.stringContaining('nothing behind it')])
})
