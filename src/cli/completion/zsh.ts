import { type CommandSyntax, type FlagSyntax, type Grammar, quoted, type Value, valueFlags } from './grammar.js'

const ACTIONS = { files: '_files', folders: '_files -/', programs: '_command_names -e', nothing: '( )' }

/** It works both when it is run by `eval` and as the file `_playhead` in `fpath`. */
export function zshScript(grammar: Grammar): string {
  const [usual] = grammar
  return `#compdef playhead
# playhead's completions for zsh, from "playhead completion zsh".

_playhead_first() {
  local -a described=(
${grammar.map(({ name, summary }) => `    ${quoted(`${name}:${summary}`)}`).join('\n')}
  )
  _alternative 'commands:command:{_describe command described}' 'files:torrent:_files'
}

_playhead() {
  if [[ \${(Q)PREFIX} == magnet:* ]]; then
    _message 'magnet link'
    return 0
  fi

  # Flags may come before the command.
  local -a names=(${grammar.map(({ name }) => name).join(' ')}) specs
  local -a valued=(${usual ? valueFlags(usual).join(' ') : ''})
  local command place=2
  while (( place < CURRENT )) && [[ $words[place] == -?* && $words[place] != -- ]]; do
    (( $valued[(Ie)$words[place]] )) && [[ $words[place+1] != -* ]] && (( place++ ))
    (( place++ ))
  done
  if (( place < CURRENT && $names[(Ie)$words[place]] )); then
    command=$words[place]
    words[place]=()
    (( CURRENT-- ))
  fi

  case \${command:-${usual?.name ?? ''}} in
${grammar.map(specsCase).join('\n')}
  esac
  [[ -n $command ]] || specs[-1]=':command or torrent:_playhead_first'
  _arguments -s -S : "\${specs[@]}"
}

if [[ \${funcstack[1]-} == _playhead ]]; then
  _playhead "$@"
else
  (( $+functions[compdef] )) || { autoload -Uz compinit && compinit -i }
  compdef _playhead playhead
fi`
}

/** The operand comes last. */
function specsCase({ name, flags, operand }: CommandSyntax): string {
  const specs = [...flags.flatMap(flagSpecs), ...(operand ? [(operand.repeats ? '*' : '') + valueSpec(operand)] : [])]
  return [`    ${name}) specs=(`, ...specs.map(spec => `      ${quoted(spec)}`), '    ) ;;'].join('\n')
}

function flagSpecs({ names, help, value, isHidden }: FlagSyntax): string[] {
  const start = (isHidden ? '!' : '') + (value?.repeats ? '*' : `(${names.join(' ')})`)
  const end = `[${escaped(help)}]${value ? (value.isOptional ? ':' : '') + valueSpec(value) : ''}`
  return names.map(name => start + name + (!value ? '' : name.startsWith('--') ? '=' : '+') + end)
}

function valueSpec({ name, offer }: Value): string {
  return `:${escaped(name)}:${typeof offer === 'string' ? ACTIONS[offer] : `(${offer.join(' ')})`}`
}

function escaped(text: string): string {
  return text.replace(/[\\[\]:]/g, '\\$&')
}
