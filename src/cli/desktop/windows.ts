// Windows: this user's classes, and an entry among Settings' default apps.
import { isString, listOf, optional, shaped } from '../../common/guards.js'
import type { Desktop } from './desktop.js'
import { asData, asText, type Change, Keys, type Place, writeRegistry } from './registry.js'

const MAGNET = 'Classes\\magnet'
const TORRENT = 'Classes\\.torrent'
const APPLICATIONS = 'RegisteredApplications'
const CLASSES = { magnet: 'playhead.magnet', torrent: 'playhead.torrent' }
const CAPABILITIES = 'playhead\\Capabilities'
const OWN_KEYS = [`Classes\\${CLASSES.magnet}`, `Classes\\${CLASSES.torrent}`, 'playhead']
const KEYS = [MAGNET, TORRENT, APPLICATIONS, ...OWN_KEYS]
const COMMAND = 'shell\\open\\command'
const OWN_COMMAND: Place = [`Classes\\${CLASSES.magnet}\\${COMMAND}`, '']
const UNDO: Place = ['playhead', 'Undo']
/** What the user has picked in Settings comes before all that, and no program may write it. */
const USER_CHOICES = [
  'Microsoft\\Windows\\Shell\\Associations\\UrlAssociations\\magnet\\UserChoice',
  'Microsoft\\Windows\\CurrentVersion\\Explorer\\FileExts\\.torrent\\UserChoice'
]

/** What registering has replaced, by key and name, and the keys that it had to make. */
interface Undo {
  values: { id: string; data?: string }[]
  keys: string[]
}

const isUndo = shaped<Undo>({
  values: listOf(shaped<Undo['values'][number]>({ id: isString, data: optional(isString) })),
  keys: listOf(isString)
})

/** Values in keys that other programs write too. A group is playhead's for as long as its first value is. */
function sharedValues(command: string): [Change, ...Change[]][] {
  return [
    [
      [`${MAGNET}\\${COMMAND}`, '', command],
      [`${MAGNET}\\shell`, '', asData('open')],
      [MAGNET, '', asData('URL:Magnet link')],
      [MAGNET, 'URL Protocol', asData('')]
    ],
    [[TORRENT, '', asData(CLASSES.torrent)]],
    [[`${TORRENT}\\OpenWithProgids`, CLASSES.torrent, asData('')]],
    [[APPLICATIONS, 'playhead', asData(`Software\\${CAPABILITIES}`)]]
  ]
}

function ownValues(command: string, undo: Undo): Change[] {
  return [
    [...UNDO, asData(JSON.stringify(undo))],
    [...OWN_COMMAND, command],
    [`Classes\\${CLASSES.magnet}`, '', asData('Magnet link')],
    [`Classes\\${CLASSES.torrent}`, '', asData('Torrent')],
    [`Classes\\${CLASSES.torrent}\\${COMMAND}`, '', command],
    [CAPABILITIES, 'ApplicationName', asData('playhead')],
    [CAPABILITIES, 'ApplicationDescription', asData('Watch a torrent while it downloads')],
    [`${CAPABILITIES}\\URLAssociations`, 'magnet', asData(CLASSES.magnet)],
    [`${CAPABILITIES}\\FileAssociations`, '.torrent', asData(CLASSES.torrent)]
  ]
}

export const windows: Desktop = {
  async register(program, flags) {
    // A quote in a link ends "%1" early, but whatever it lets out still comes after the two dashes.
    const command = asData(`${commandLine([...program, 'open', '--detach', ...flags])} -- "%1"`)
    const keys = await Keys.read(KEYS)
    const earlier = undoIn(keys)
    const held = heldIn(keys).map(idOf)
    const shared = sharedValues(command).flat()
    const missing = shared.flatMap(([key]) => withParents(key)).filter(key => !keys.has(key))
    const undo = {
      values: [
        ...earlier.values.filter(({ id }) => held.includes(id)),
        ...shared.map(value => ({ id: idOf(value), data: keys.get(value) })).filter(({ id }) => !held.includes(id))
      ],
      keys: [...new Set([...earlier.keys, ...missing])]
    }
    await writeRegistry([...ownValues(command, undo), ...shared])
  },

  async unregister() {
    const keys = await Keys.read(KEYS)
    if (keys.get(OWN_COMMAND) === undefined) return false
    const undo = undoIn(keys)
    const dataBefore = (value: Change): string | undefined => undo.values.find(({ id }) => id === idOf(value))?.data
    await writeRegistry(heldIn(keys).map(value => [value[0], value[1], dataBefore(value)]))

    const left = await Keys.read([MAGNET, TORRENT, APPLICATIONS])
    const emptied: string[] = []
    for (const key of undo.keys.toSorted().reverse()) if (left.isEmpty(key, emptied)) emptied.push(key)
    await writeRegistry([], [...emptied, ...OWN_KEYS])
    return true
  },

  async status(program) {
    const keys = await Keys.read([...KEYS, ...USER_CHOICES])
    const command = asText(keys.get(OWN_COMMAND))
    if (command === undefined) return 'unregistered'
    if (!command.startsWith(commandLine([...program, 'open']))) return 'outdated'
    const chosen = USER_CHOICES.flatMap(key => asText(keys.get([key, 'ProgId'])) ?? [])
    const isChosen = chosen.every(name => ['magnet', CLASSES.magnet, CLASSES.torrent].includes(name))
    return isChosen && heldIn(keys).length === sharedValues('').flat().length ? 'registered' : 'overruled'
  }
}

/** The shared values that no other program has taken since. */
function heldIn(keys: Keys): Change[] {
  const command = keys.get(OWN_COMMAND)
  return command === undefined ? [] : sharedValues(command).flatMap(all => (keys.get(all[0]) === all[0][2] ? all : []))
}

function undoIn(keys: Keys): Undo {
  try {
    const saved: unknown = JSON.parse(asText(keys.get(UNDO)) ?? '')
    if (isUndo(saved)) return saved
  } catch {
    // There is none before the first time.
  }
  return { values: [], keys: [] }
}

function idOf([key, name]: Change): string {
  return `${key}:${name}`
}

function withParents(key: string): string[] {
  return KEYS.includes(key) ? [key] : [key, ...withParents(key.slice(0, key.lastIndexOf('\\')))]
}

/** Quoted as the C runtime reads it. The shell replaces `%1` and the like first, and makes one sign of `%%`. */
function commandLine(words: readonly string[]): string {
  const quoted = (word: string): string => `"${word.replace(/(\\*)"/g, '$1$1\\"').replace(/\\+$/, '$&$&')}"`
  return words.map(quoted).join(' ').replaceAll('%', '%%')
}
