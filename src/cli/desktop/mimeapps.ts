// Edits the text of a mimeapps.list. An application goes to the front of a type's list, so that taking it out again
// leaves the earlier choice, and every other byte.

const DEFAULTS = '[Default Applications]'
const ENTRY = /^(\s*([^#=\s]+)\s*=[ \t]*)(.*?)(\r?)$/

interface Line {
  text: string
  group: string
}

/** The first choice for a type, if the file makes one. */
export function defaultIn(text: string, type: string): string | undefined {
  const line = linesOf(text).findLast(line => isDefaultFor(line, type))
  return ENTRY.exec(line?.text ?? '')?.[3]?.split(';')[0] || undefined
}

export function withDefault(text: string, type: string, application: string): string {
  const lines = linesOf(text)
  const listing = lines.filter(line => isDefaultFor(line, type))
  for (const line of listing) line.text = edited(line, list => [application, ...without(list, application)])
  if (listing.length > 0) return textOf(lines)

  const end = text.includes('\r\n') ? '\r' : ''
  const entry = `${type}=${application};${end}`
  const heading = lines.findIndex(({ group }) => group === DEFAULTS)
  if (heading < 0) return [DEFAULTS + end, entry, text].join('\n')
  return textOf(lines.toSpliced(heading + 1, 0, { text: entry, group: DEFAULTS }))
}

/** In every group, since a desktop adds associations of its own accord. */
export function withoutApplication(text: string, application: string): string {
  const lines = linesOf(text).flatMap(line => {
    const list = ENTRY.exec(line.text)?.[3]?.split(';') ?? []
    if (!list.includes(application)) return line
    if (without(list, application).join('') === '') return []
    return { ...line, text: edited(line, all => without(all, application)) }
  })
  if (textOf(lines) === text) return text
  // The heading that `withDefault` had to add.
  const [first, ...rest] = lines
  const isEmptied = first?.group === DEFAULTS && !rest.some(line => line.group === DEFAULTS && ENTRY.test(line.text))
  return textOf(isEmptied ? rest : lines)
}

function linesOf(text: string): Line[] {
  let group = ''
  return text.split('\n').map(line => {
    if (line.trim().startsWith('[')) group = line.trim()
    return { text: line, group }
  })
}

function textOf(lines: readonly Line[]): string {
  return lines.map(({ text }) => text).join('\n')
}

function isDefaultFor({ text, group }: Line, type: string): boolean {
  return group === DEFAULTS && ENTRY.exec(text)?.[2] === type
}

function edited({ text }: Line, change: (list: string[]) => string[]): string {
  const [, start = '', , list = '', end = ''] = ENTRY.exec(text) ?? []
  return start + change(list.split(';')).join(';') + end
}

function without(list: readonly string[], application: string): string[] {
  return list.filter(item => item !== application)
}
