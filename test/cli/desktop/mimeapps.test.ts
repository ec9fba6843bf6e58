import fc from 'fast-check'
import { expect, test } from 'vitest'
import { defaultIn, withDefault, withoutApplication } from '../../../src/cli/desktop/mimeapps.js'

const TYPES = ['x-scheme-handler/magnet', 'application/x-bittorrent']
const register = (text: string) => TYPES.reduce((edited, type) => withDefault(edited, type, 'p.desktop'), text)

const entry = fc
  .tuple(
    fc.constantFrom(...TYPES, 'text/html', 'x-scheme-handler/magnet2'),
    fc.constantFrom('=', ' = '),
    fc.constantFrom('a.desktop', 'a.desktop;', 'app.desktop;b.desktop;')
  )
  .map(parts => parts.join(''))
const lines = fc.array(fc.oneof(entry, fc.constantFrom('', '# Zo\xeb', `#${TYPES[0]}=a.desktop`)), { maxLength: 4 })
const list = fc
  .tuple(
    fc.shuffledSubarray(['[Default Applications]', '[Added Associations]', '[Removed Associations]']),
    fc.array(fc.tuple(entry, lines), { minLength: 3, maxLength: 3 }),
    fc.constantFrom('\n', '\r\n'),
    fc.boolean()
  )
  .map(([groups, entries, end, isEnded]) => {
    return groups.flatMap((group, place) => [group, ...entries[place].flat()]).join(end) + (isEnded ? end : '')
  })

test('any list makes the application its default, once, and comes back byte for byte', () => {
  const holds = (text: string) => {
    const registered = register(text)
    expect(TYPES.map(type => defaultIn(registered, type))).toEqual(['p.desktop', 'p.desktop'])
    expect(defaultIn(registered, 'text/html')).toBe(defaultIn(text, 'text/html'))
    expect(register(registered)).toBe(registered)
    expect(withoutApplication(registered, 'p.desktop')).toBe(text)
  }
  fc.assert(fc.property(list, holds), { seed: 1, numRuns: 500 })
})

test('a choice that was made in the meantime stays', () => {
  const since = '[Default Applications]\na/b=new.desktop\n\n[Added Associations]\na/b=new.desktop;p.desktop;\n'
  expect(withoutApplication(since, 'p.desktop')).toBe(since.replace('p.desktop;', ''))
})
