// What can be checked without building the image. `npm run test:container` does the rest.
import fs from 'node:fs'
import { expect, test } from 'vitest'
import { Settings } from '../../src/cli/settings/settings.js'
import { unknownVariables, withAllSources } from '../../src/cli/settings/sources.js'
import { SETTINGS } from '../../src/settings/table.js'
import { tempDir } from '../support/temp.js'

const [dockerfile, compose] = ['Dockerfile', 'compose.yaml'].map(name =>
  fs.readFileSync(new URL(`../../${name}`, import.meta.url), 'utf8')
)

test('the image and the compose file give real settings, and open the ports and folders that those name', async () => {
  const given = [...(dockerfile + compose).matchAll(/(PLAYHEAD_\w+)(?:=|: )(\S+)/g)]
  const variables = Object.fromEntries(given.map(([, name, value]) => [name, value]))
  expect(unknownVariables(variables)).toEqual([])

  const config = `${tempDir()}/config.toml`
  fs.writeFileSync(config, '')
  const settings = await withAllSources(new Settings(new Map()), { ...variables, PLAYHEAD_CONFIG: config })
  const [port, state, dir] = [SETTINGS.peerPort, SETTINGS.stateDir, SETTINGS.dir].map(flag => settings.get(flag))
  expect(dockerfile).toContain(`VOLUME ${state} ${dir}\n`)
  expect(dockerfile).toContain(`${port}/tcp ${port}/udp\n`)
  for (const text of [`:${state}`, `:${dir}`, `${port}:${port}/tcp`, `${port}:${port}/udp`])
    expect(compose).toContain(text)
})
