import { IS_EXECUTABLE } from '../../common/executable.js'
import { packageVersion } from '../../common/package-files.js'
import { Client, PlayheadError } from '../../engine/index.js'
import { toggle } from '../../settings/entry.js'
import { GROUPS, SETTINGS } from '../../settings/table.js'
import type { Command } from '../command.js'
import { DAEMON_TOKEN } from '../daemon/address.js'
import { clicks } from '../doctor/clicks.js'
import { findingLines, runCheck } from '../doctor/finding.js'
import { folderChecks } from '../doctor/folders.js'
import { peerPort } from '../doctor/peer-port.js'
import { ffmpeg, nativeParts, players } from '../doctor/programs.js'
import { readSettings } from '../doctor/read-settings.js'
import { leaveIfStuck } from '../lifetime.js'
import { output } from '../terminal/output.js'

const json = toggle('--json', 'print JSON, for programs')
const { config, watch } = SETTINGS

export const command: Command = {
  operands: {},
  groups: [{ title: 'Doctor', flags: { json, config, watch, token: DAEMON_TOKEN } }, GROUPS.storage, GROUPS.network],
  examples: ['playhead doctor', 'playhead doctor --no-port-mapping     asks no router', 'playhead doctor --json'],

  async run(commandLine) {
    const { signal, defer } = commandLine
    defer(leaveIfStuck)

    const { settings, areWhole, finding } = await readSettings(commandLine.settings, signal)
    const stored = new Client({ stateDir: settings.get(SETTINGS.stateDir) })
    defer(() => stored.close())
    const checks = [
      players,
      clicks,
      ffmpeg,
      nativeParts(settings),
      ...(await folderChecks(stored, settings)),
      peerPort(stored, { ...commandLine, settings }, areWhole)
    ]
    const results = await Promise.all(checks.map(check => runCheck(check, signal)))
    const findings = [finding, ...results].filter(each => each !== undefined)

    const { platform, arch, versions, stdout } = process
    const about = { version: packageVersion(), isExecutable: IS_EXECUTABLE, node: versions.node, platform, arch }
    if (settings.get(json)) output.print(JSON.stringify({ ...about, findings }, null, 2))
    else {
      const node = `${IS_EXECUTABLE ? 'one file with' : 'on'} Node ${about.node}`
      output.print(`playhead ${about.version}, ${node}, ${platform} ${arch}`)
      output.print(findingLines(findings, (stdout.columns || 80) - 1, stdout.isTTY).join('\n'))
    }
    const problems = findings.flatMap(({ name, status }) => (status === 'problem' ? name : []))
    if (problems.length > 0) throw new PlayheadError('INVALID_ARGUMENT', `To be mended: ${problems.join(', ')}.`)
  }
}
