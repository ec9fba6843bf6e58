import { inspect } from 'node:util'
import { messageOf, PlayheadError } from '../common/errors.js'
import { printable } from '../common/printable.js'
import { parseCommandLine } from './command-line.js'
import { findCommand } from './find-command.js'
import { commonFlags } from './flags/common-flags.js'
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
  await command.run({ ...commandLine, ...lifetime })
}

function report(error: unknown): void {
  const advice = output.verbose ? '' : '; run it again with --verbose to see where'
  const message =
    error instanceof PlayheadError ? error.message : `Something unexpected went wrong (${messageOf(error)})${advice}.`
  output.error(message)
  if (output.verbose) for (const line of inspect(error).split('\n')) output.say(printable(line))
}

const { status, errors, signal, cutShort } = await supervise(lifetime => run(process.argv.slice(2), lifetime))
output.hideAll()
errors.forEach(report)
if (cutShort) output.warn('playhead had to stop before it had finished cleaning up.')
const failure = errors[0] instanceof UsageError ? 2 : errors[0] instanceof TimedOut ? 3 : 1
exit(errors.length > 0 ? failure : status, signal)
