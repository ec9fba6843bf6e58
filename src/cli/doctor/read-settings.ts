import { existsSync } from 'node:fs'
import { flagsIn } from '../../settings/entry.js'
import { GROUPS, SETTINGS } from '../../settings/table.js'
import { UsageError } from '../errors.js'
import { clientOptions, type Settings } from '../settings/settings.js'
import { defaultConfigFile, unknownVariables, withAllSources, withVariables } from '../settings/sources.js'
import { type Finding, type Result, runCheck } from './finding.js'

export interface ReadSettings {
  settings: Settings
  /** Otherwise they lack the config file, and perhaps the variables. */
  areWhole: boolean
  finding: Finding | undefined
}

/** Reads them as the daemon would. What would stop the daemon is a finding, and the checks go on without it. */
export async function readSettings(commandLine: Settings, signal: AbortSignal): Promise<ReadSettings> {
  const read = { settings: commandLine, areWhole: false }

  async function run(): Promise<Result> {
    try {
      const early = withVariables(commandLine, process.env)
      for (const flag of flagsIn(Object.values(GROUPS))) early.get(flag)
      read.settings = early
      const settings = await withAllSources(commandLine, process.env)
      read.settings = settings
      clientOptions(settings)
      settings.allowOneOf(SETTINGS.login, SETTINGS.token)
    } catch (error) {
      if (error instanceof UsageError) return { status: 'problem', summary: error.message }
      throw error
    }
    read.areWhole = true
    const file = read.settings.get(SETTINGS.config) ?? defaultConfigFile()
    const summary = existsSync(file) ? `Read from ${file}.` : `No ${file}; none is needed.`
    const unknown = unknownVariables(process.env)
    if (unknown.length === 0) return { status: 'ok', summary }
    const advice = 'Name each after a flag of "playhead serve --help".'
    return { status: 'warning', summary: `${summary} Ignored variables: ${unknown.join(', ')}.`, advice }
  }

  const ifSilent = 'Check the config file, and the disk that it is on.'
  const finding = await runCheck({ name: 'settings', ifSilent, run }, signal)
  return { ...read, finding }
}
