// SAMI is loose HTML. Each `<SYNC Start=milliseconds>` has a `<P Class=language>` that shows until that language's next.

import sax from 'sax'

import { type Cue, OPEN_CUE_SECONDS, styledCueText, type Run } from './webvtt.js'

const TOKEN = /<(\/?)([a-z]+)(?![a-z])([^<>]*)>|<?[^<]+|</gi
const REFERENCE = /&(#x[\da-f]{1,6}|#\d{1,7}|[a-z]{2,8});?/gi
const { ENTITIES } = sax.parser(false)

interface Paragraph {
  start: number
  runs: Run[]
}

/** Of several languages, the first that is more than a few lines. */
export function* samiCues(text: string): Generator<Cue | undefined> {
  const languages = new Map<string, Paragraph[]>()
  let [start, language] = [NaN, '']
  let paragraph: Paragraph | undefined
  const styles = new Set<string>()
  const begin = (): Paragraph => {
    const paragraphs = languages.get(language) ?? []
    languages.set(language, paragraphs)
    const last = paragraphs.at(-1)
    const next = last?.start === start ? last : { start, runs: [] }
    if (next === last) last.runs.push({ text: '\n', styles: '' })
    else paragraphs.push(next)
    return next
  }
  // A SYNC with nothing in it clears the screen.
  const endSync = (): unknown => paragraph ?? (Number.isNaN(start) || begin())

  for (const [token, closes, name, attributes = ''] of withoutComments(text).matchAll(TOKEN)) {
    const tag = name?.toLowerCase()
    if (tag === 'sync' && !closes) {
      if (languages.size > 0) endSync()
      start = Number(/start\s*=\s*["']?(-?\d+)/i.exec(attributes)?.[1]) / 1000
      paragraph = undefined
      styles.clear()
      yield undefined
    } else if (Number.isNaN(start)) continue
    else if (tag === 'p' && !closes) {
      language = /class\s*=\s*["']?([\w-]+)/i.exec(attributes)?.[1]?.toLowerCase() ?? language
      paragraph = begin()
    } else if (tag === 'br') paragraph?.runs.push({ text: '\n', styles: '' })
    else if (tag === 'i' || tag === 'b' || tag === 'u') styles[closes ? 'delete' : 'add'](tag)
    else if (tag === undefined && (paragraph || token.trim() !== '')) {
      const words = token.replace(/\s+/g, ' ').replace(REFERENCE, character)
      ;(paragraph ??= begin()).runs.push({ text: words, styles: [...styles].join('') })
    }
  }
  endSync()

  const most = [...languages.values()].reduce((most, { length }) => Math.max(most, length), 0)
  const shown = [...languages.values()].find(({ length }) => length * 4 > most) ?? []
  shown.sort((a, b) => a.start - b.start)
  for (const [place, { start, runs }] of shown.entries()) {
    yield { start, end: shown[place + 1]?.start ?? start + OPEN_CUE_SECONDS, text: styledCueText(runs) }
  }
}

function withoutComments(text: string): string {
  const [first = '', ...rest] = text.split('<!--')
  // One that is never closed, as in many a style sheet, hides nothing.
  return first + rest.map(part => (part.includes('-->') ? part.slice(part.indexOf('-->') + 3) : part)).join('')
}

function character(reference: string, name: string): string {
  if (!name.startsWith('#'))
    return [name, name.toLowerCase()].map(key => ENTITIES[key]).find(value => typeof value === 'string') ?? reference
  const code = Number(`0${name.slice(1)}`)
  return code <= 0x10ffff ? String.fromCodePoint(code) : ''
}
