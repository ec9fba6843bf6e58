import { inspect } from 'node:util'
import { printable } from '../common/printable.js'
import { flagsIn } from '../settings/entry.js'
import { SETTINGS } from '../settings/table.js'
import { parseCommandLine } from './command-line.js'
import { describeError, TimedOut, UsageError, withoutPasswords } from './errors.js'
import { findCommand } from './find-command.js'
import { exit, supervise, type Lifetime } from './lifetime.js'
import { withShared } from './settings/sources.js'
import { output } from './terminal/output.js'

async function run(args: readonly string[], lifetime: Lifetime): Promise<void> {
  const { heading, command, rest } = await findCommand(args)
  const commandLine = parseCommandLine(heading, command, rest)
  if (!commandLine) return
  output.quiet = commandLine.settings.get(SETTINGS.quiet)
  output.verbose = commandLine.settings.get(SETTINGS.verbose)
  const flags = flagsIn(command.groups)
  // The daemon reads all of its settings from there, and from a file that may be another.
  const isDaemon = flags.includes(SETTINGS.config)
  const settings = isDaemon
    ? commandLine.settings
    : await withShared(commandLine.settings, flags, process.env, command.configured)
  await command.run({ ...commandLine, settings, ...lifetime })
}

function report(error: unknown): void {
  const advice = output.verbose ? '' : '; run it again with --verbose to see where'
  output.error(describeError(error, advice))
  if (output.verbose) for (const line of withoutPasswords(inspect(error)).split('\n')) output.say(printable(line))
}

// No top-level await: the executable is a script, and not a module.
void supervise(lifetime => run(process.argv.slice(2), lifetime)).then(({ status, errors, signal, cutShort }) => {
  output.hideAll()
  errors.forEach(report)
  if (cutShort) output.warn('playhead had to stop before it had finished cleaning up.')
  const failure = errors[0] instanceof UsageError ? 2 : errors[0] instanceof TimedOut ? 3 : 1
  exit(errors.length > 0 ? failure : status, signal)
})
