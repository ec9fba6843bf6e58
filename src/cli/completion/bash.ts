import { type CommandSyntax, type Grammar, type Offer, quoted, valueFlags } from './grammar.js'

/** It needs bash 4, and not the package bash-completion. readline lists the files, since it knows how to quote them. */
export function bashScript(grammar: Grammar): string {
  return `# playhead's completions for bash, from "playhead completion bash".

_playhead_syntax() {
  case $1 in
${grammar.map(syntaxCase).join('\n')}
  esac
}

# bash's own words are also cut at = and :, and keep their quotes.
_playhead_split() {
  local line=\${COMP_LINE:0:COMP_POINT} quote= begun= letter at
  for ((at = 0; at < \${#line}; at++)); do
    letter=\${line:at:1}
    if [[ -z $quote && $letter == [[:space:]] ]]; then
      [[ $begun ]] && before+=("$word")
      word= begun=
      continue
    fi
    begun=1
    if [[ $letter == '\\' && $quote != "'" ]]; then at=$((at + 1)) word+=\${line:at:1}
    elif [[ $letter == "$quote" ]]; then quote=
    elif [[ -z $quote && $letter == [\\"\\'] ]]; then quote=$letter
    else word+=$letter
    fi
  done
}

_playhead_words() {
  local IFS=' ' each
  for each in $1; do [[ $each == "$word"* ]] && COMPREPLY+=("$prefix$each"); done
}

_playhead() {
  local commands=${quoted(grammar.map(({ name }) => name).join(' '))}
  local before=() word= prefix= command= flag= operands=0 ended= each offer flags valued operand repeats
  COMPREPLY=()
  _playhead_split
  [[ $word == magnet:* ]] && return 0

  _playhead_syntax ${grammar[0]?.name ?? ''}
  for each in "\${before[@]:1}"; do
    if [[ $flag && $each != -* ]]; then flag=
    elif [[ -z $ended && $each == -- ]]; then ended=1 flag=
    elif [[ -z $ended && $each == -?* ]]; then [[ " $valued " == *" $each "* ]] && flag=$each || flag=
    elif [[ -z $command$ended && $operands == 0 && " $commands " == *" $each "* ]]; then
      command=$each
      _playhead_syntax "$command"
    else operands=$((operands + 1))
    fi
  done

  if [[ -z $ended && $word == --*=* ]]; then
    flag=\${word%%=*} word=\${word#*=}
    [[ $COMP_WORDBREAKS == *=* ]] || prefix=$flag=
    _playhead_syntax "\${command:-${grammar[0]?.name ?? ''}}" "$flag"
  elif [[ -z $ended && $word == -* ]]; then offer="words $flags"
  elif [[ $flag ]]; then _playhead_syntax "\${command:-${grammar[0]?.name ?? ''}}" "$flag"
  elif [[ $operands == 0 || $repeats ]]; then
    offer=$operand
    [[ -z $command$ended ]] && _playhead_words "$commands"
    if [[ \${#COMPREPLY[@]} != 0 ]]; then
      # readline lists files only when nothing else fits.
      while IFS= read -r each; do COMPREPLY+=("$each"); done < <(compgen -f -- "$word")
      compopt -o filenames
    fi
  else offer=
  fi

  case $offer in
    files) compopt -o default ;;
    folders) compopt -o dirnames ;;
    programs)
      while IFS= read -r each; do COMPREPLY+=("$prefix$each"); done < <(compgen -c -- "$word")
      compopt -o filenames ;;
    'words '*) _playhead_words "\${offer#words }" ;;
  esac
  return 0
}

complete -F _playhead playhead`
}

/** Sets the command's variables, and `offer` for the flag in `$2`. */
function syntaxCase(command: CommandSyntax): string {
  const { name, flags, operand } = command
  const offers = flags.flatMap(({ names, value }) =>
    value && value.offer !== 'nothing' ? `        ${names.join(' | ')}) offer=${offerWord(value.offer)} ;;` : []
  )
  return [
    `    ${name})`,
    `      flags=${quoted(flags.flatMap(({ names, isHidden }) => (isHidden ? [] : names)).join(' '))}`,
    `      valued=${quoted(valueFlags(command).join(' '))}`,
    `      operand=${offerWord(operand?.offer ?? 'nothing')} repeats=${operand?.repeats ? '1' : ''}`,
    '      case ${2-} in',
    ...offers,
    '        *) offer= ;;',
    '      esac ;;'
  ].join('\n')
}

function offerWord(offer: Offer): string {
  return typeof offer === 'string' ? offer : quoted(['words', ...offer].join(' '))
}
