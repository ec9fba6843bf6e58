import { type CommandSyntax, type FlagSyntax, type Grammar, type Offer, valueFlags } from './grammar.js'

const OFFERS = {
  files: '-F',
  folders: `-f -a '(__fish_complete_directories (commandline -ct | string replace -r -- "^--[^=]*=" "") "")'`,
  programs: "-f -a '(__fish_complete_command)'",
  nothing: '-f'
}

export function fishScript(grammar: Grammar): string {
  const usual = grammar[0]?.name ?? ''
  const valued = grammar.map(
    command => `        case ${command.name}\n            contains -- $flag ${valueFlags(command).join(' ')}`
  )
  return `# playhead's completions for fish, from "playhead completion fish".

function __playhead_takes_value -a command flag
    switch $command
${valued.join('\n')}
    end
end

# Prints the command, and then how many operands it has, or "first" while it may yet be named.
function __playhead_place
    set -l command ${usual}
    set -l operands first
    set -l flag
    for word in (commandline -opc)[2..]
        if string match -qr -- '^-.' $word
            set flag $word
            continue
        else if set -q flag[1]; and __playhead_takes_value $command $flag
        else if test $operands != first
            set operands (math $operands + 1)
        else if contains -- $word ${grammar.map(({ name }) => name).join(' ')}
            set command $word
            set operands 0
        else
            set operands 1
        end
        set flag
    end
    echo $command $operands
end

function __playhead_at -a command operands
    # fish would complete a file's name after the link's last = or :.
    commandline -ct | string match -qr -- '^\\W?magnet:'; and return 1
    test -n "$operands"; or set operands '.*'
    __playhead_place | string match -qr -- "^$command ($operands)\\$"
end

function __playhead_after
    contains -- (commandline -opc)[-1] $argv; or contains -- (commandline -ct | string replace -r '=.*' '') $argv
end

complete -c playhead -e
complete -c playhead -f
${grammar.map(({ name, summary }) => `complete -c playhead -n '__playhead_at ${usual} first' -a ${name} -d ${quoted(summary)}`).join('\n')}
${grammar.flatMap(commandLines).join('\n')}`
}

function commandLines({ name, flags, operand }: CommandSyntax): string[] {
  const at = `__playhead_at ${name}`
  const lines = flags.map(flag => flagLine(at, flag))
  if (operand) lines.push(`-n ${quoted(operand.repeats ? at : `${at} "first|0"`)} ${offerWords(operand.offer)}`)
  return ['', ...lines.map(line => `complete -c playhead ${line}`)]
}

function flagLine(at: string, { names, help, value, isHidden }: FlagSyntax): string {
  return [
    `-n ${quoted(isHidden ? `${at}; and __playhead_after ${names.join(' ')}` : at)}`,
    ...names.map(name => (name.startsWith('--') ? `-l ${name.slice(2)}` : `-s ${name.slice(1)}`)),
    ...(value && !value.isOptional ? ['-r', offerWords(value.offer)] : []),
    `-d ${quoted(help)}`
  ].join(' ')
}

function offerWords(offer: Offer): string {
  return typeof offer === 'string' ? OFFERS[offer] : `-f -a ${quoted(offer.join(' '))}`
}

function quoted(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`
}
