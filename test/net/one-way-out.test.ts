import { ESLint } from 'eslint'
import ts from 'typescript-eslint'
import { expect, test } from 'vitest'

const eslint = new ESLint({ overrideConfig: ts.configs.disableTypeChecked })

test.each([
  "import dgram from 'node:dgram'",
  "import { lookup } from 'dns/promises'",
  "import { connect } from 'node:net'",
  "import http from 'node:http'",
  "import WebSocket from 'ws'",
  "await import('node:https')",
  "await fetch('')"
])('the linter allows `%s` only in src/net', async code => {
  const refuses = async (filePath: string) =>
    (await eslint.lintText(code, { filePath }))[0].messages.some(({ message }) => message.includes('Only src/net'))
  expect(await Promise.all(['swarm', 'cli', 'net'].map(folder => refuses(`src/${folder}/new.ts`)))).toEqual([
    true,
    true,
    false
  ])
})
