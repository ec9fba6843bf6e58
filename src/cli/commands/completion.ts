import type { Command, CommandEntry } from '../command.js'
import { bashScript } from '../completion/bash.js'
import { fishScript } from '../completion/fish.js'
import { grammarOf } from '../completion/grammar.js'
import { zshScript } from '../completion/zsh.js'
import { UsageError } from '../errors.js'
import { output } from '../terminal/output.js'

const SCRIPTS = new Map(Object.entries({ bash: bashScript, zsh: zshScript, fish: fishScript }))

/** It is given the table of commands, which imports this file. */
export function completionOf(commands: readonly CommandEntry[]): Command {
  return {
    operands: { '<shell>': 'bash, zsh or fish' },
    choices: [...SCRIPTS.keys()],
    groups: [],
    examples: [
      'eval "$(playhead completion bash)"   in this shell, or a line for ~/.bashrc',
      'eval "$(playhead completion zsh)"    the same for ~/.zshrc',
      'playhead completion fish > ~/.config/fish/completions/playhead.fish'
    ],

    async run({ operands: [shell = ''] }) {
      const script = SCRIPTS.get(shell)
      if (!script) throw new UsageError(`There is no completion for "${shell}"; name bash, zsh or fish.`)
      output.print(script(await grammarOf(commands)))
    }
  }
}
