import { inspect } from 'node:util'
import { messageOf, PlayheadError } from '../common/errors.js'
import { printable } from '../common/printable.js'
import { parseCommandLine } from './command-line.js'
import { findCommand } from './find-command.js'
import { commonFlags } from './flags/common-flags.js'
import { withSavedRoute } from './flags/route-settings.js'
import { exit, supervise, type Lifetime } from './lifetime.js'
import { output } from './terminal/output.js'
import { TimedOut } from './timed-out.js'
import { UsageError } from './usage-error.js'

async function run(args: readonly string[], lifetime: Lifetime): Promise<void> {
  const { heading, command, rest } = await findCommand(args)
  const commandLine = parseCommandLine(heading, command, rest)
  if (!commandLine) return
  output.quiet = commandLine.settings.get(commonFlags.quiet)
  output.verbose = commandLine.settings.get(commonFlags.verbose)
  const flags = command.groups.flatMap(group => Object.keys(group.flags))
  // The daemon reads all of its settings in that way, from a file that may be another.
  const needsRoute = flags.includes('proxy') && !flags.includes('config')
  const settings = needsRoute ? await withSavedRoute(commandLine.settings, process.env) : commandLine.settings
  await command.run({ ...commandLine, settings, ...lifetime })
}

/** A mistyped flag is quoted with its value, which may be a proxy's URL. */
function withoutPasswords(text: string): string {
  return text.replace(/(:\/\/[^\s:/]*:)(?!password@)\S*@/g, '$1***@')
}

function report(error: unknown): void {
  const advice = output.verbose ? '' : '; run it again with --verbose to see where'
  const message =
    error instanceof PlayheadError ? error.message : `Something unexpected went wrong (${messageOf(error)})${advice}.`
  output.error(withoutPasswords(message))
  if (output.verbose) for (const line of withoutPasswords(inspect(error)).split('\n')) output.say(printable(line))
}

const { status, errors, signal, cutShort } = await supervise(lifetime => run(process.argv.slice(2), lifetime))
output.hideAll()
errors.forEach(report)
if (cutShort) output.warn('playhead had to stop before it had finished cleaning up.')
const failure = errors[0] instanceof UsageError ? 2 : errors[0] instanceof TimedOut ? 3 : 1
exit(errors.length > 0 ? failure : status, signal)
