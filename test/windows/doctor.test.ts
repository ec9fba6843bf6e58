import { expect, test } from 'vitest'
import { User } from './windows.js'

test("doctor gives Windows's advice, and does not claim that a folder is writable", async () => {
  const { code, stdout } = await new User().playhead('doctor', '--json', '--no-port-mapping').exited()
  const findings = Object.fromEntries(JSON.parse(stdout).findings.map(finding => [finding.name, finding]))
  expect(code).toBe(0)
  expect(findings).toMatchObject({
    players: { status: 'warning', advice: expect.stringContaining('winget install') },
    native: { summary: expect.stringContaining('Loaded for uTP') },
    state: { summary: expect.stringMatching(/^[A-Z]:\\.* free(; writing is untried)?\.$/) },
    'peer port': { status: expect.stringMatching(/^(warning|unknown)$/) }
  })
})
