// Linux and the BSDs: freedesktop.org's Desktop Entry and MIME Applications specifications.
import { existsSync } from 'node:fs'
import { lstat, mkdir, open, readdir, readFile, realpath, rename, rm, rmdir, stat } from 'node:fs/promises'
import { dirname, isAbsolute, join } from 'node:path'
import { messageOf, PlayheadError, systemCode } from '../../common/errors.js'
import { homeFolder } from '../../common/user-folders.js'
import { defaultIn, withDefault, withoutApplication } from './mimeapps.js'
import type { Desktop } from './desktop.js'

const ID = 'playhead.desktop'
const TYPES = ['x-scheme-handler/magnet', 'application/x-bittorrent']
const GENERAL_LIST = 'mimeapps.list'
/** What an Exec line may hold only within quotes. */
const RESERVED = /[\s"'\\><~|&;$*?#()`]/

export const xdg: Desktop = {
  async register(program, flags) {
    const { launcher, entry, config } = places()
    const wasThere = existsSync(entry)
    try {
      await save(launcher, Buffer.from(launcherText(program, flags)))
      await save(entry, Buffer.from(entryText(launcher)))
      for (const path of await listsIn(config)) {
        // A desktop's own list comes before the general one, for the types that it names.
        const isGeneral = path === join(config, GENERAL_LIST)
        await editList(path, text =>
          TYPES.filter(type => isGeneral || defaultIn(text, type)).reduce(
            (edited, type) => withDefault(edited, type, ID),
            text
          )
        )
      }
    } catch (error) {
      if (!wasThere) await xdg.unregister().catch(() => undefined)
      throw error
    }
  },

  async unregister() {
    const { launcher, entry, config } = places()
    let hasChanged = existsSync(entry)
    for (const path of await listsIn(config)) {
      if (await editList(path, text => withoutApplication(text, ID))) hasChanged = true
    }
    for (const path of [entry, launcher]) await rm(path, { force: true }).catch(refused('delete', path))
    // Only if it holds nothing else.
    await rmdir(dirname(launcher)).catch(() => undefined)
    return hasChanged
  },

  async status(program) {
    const { launcher, entry, config } = places()
    if (!existsSync(entry)) return 'unregistered'
    const script = await readFile(launcher, 'utf8').catch(() => '')
    if (!script.includes(`exec ${shellWords([...program, 'open'])} `)) return 'outdated'
    const desktops = process.env.XDG_CURRENT_DESKTOP?.toLowerCase().split(':') ?? []
    const names = [...desktops.map(desktop => `${desktop}-${GENERAL_LIST}`), GENERAL_LIST]
    const lists = await Promise.all(names.map(name => readList(join(config, name))))
    const isFirst = (type: string): boolean => lists.flatMap(text => defaultIn(text, type) ?? [])[0] === ID
    return TYPES.every(isFirst) ? 'registered' : 'overruled'
  }
}

function places(): { launcher: string; entry: string; config: string } {
  const folder = (named = '', usual: string): string => (isAbsolute(named) ? named : join(homeFolder(), usual))
  const data = folder(process.env.XDG_DATA_HOME, '.local/share')
  return {
    launcher: join(data, 'playhead/open.sh'),
    entry: join(data, 'applications', ID),
    config: folder(process.env.XDG_CONFIG_HOME, '.config')
  }
}

/** xdg-open splits an Exec line at spaces and knows no quotes, so paths and flags go in a script. */
function launcherText(program: readonly string[], flags: readonly string[]): string {
  const isThere = program.map(path => `[ -e ${shellWords([path])} ]`).join(' && ')
  return `# Written by "playhead register". The link follows --, so it is never read as a flag.
${isThere} ||
  exec notify-send playhead 'playhead or Node has been moved or removed; run "playhead register" again.'
exec ${shellWords([...program, 'open', ...flags])} -- "$@"
`
}

function shellWords(words: readonly string[]): string {
  return words.map(word => `'${word.replaceAll("'", "'\\''")}'`).join(' ')
}

function entryText(launcher: string): string {
  const quoted = RESERVED.test(launcher) ? `"${launcher.replace(/["`$\\]/g, '\\$&')}"` : launcher
  return `[Desktop Entry]
Type=Application
Name=playhead
Comment=Watch a torrent while it downloads
Icon=video-x-generic
Exec=/bin/sh ${quoted.replace(/[\\%]/g, '$&$&').replaceAll('\n', '\\n')} %u
Terminal=false
NoDisplay=true
MimeType=${TYPES.join(';')};
`
}

async function listsIn(config: string): Promise<string[]> {
  const names = await readdir(config).catch(() => [])
  return [GENERAL_LIST, ...names.filter(name => name.endsWith(`-${GENERAL_LIST}`))].map(name => join(config, name))
}

/** As Latin-1, which keeps every byte as it is. */
function readList(path: string): Promise<string> {
  return readFile(path, 'latin1').catch((error: unknown) =>
    systemCode(error) === 'ENOENT' ? '' : refused('read', path)(error)
  )
}

/** Gives whether the list has changed. */
async function editList(path: string, change: (text: string) => string): Promise<boolean> {
  const before = await readList(path)
  const after = change(before)
  if (after === before) return false
  if (after === '' && (await lstat(path)).isFile()) await rm(path).catch(refused('delete', path))
  else await save(path, Buffer.from(after, 'latin1'))
  return true
}

/** Whole or not at all. A link, as into a repository of dotfiles, stays a link. */
async function save(path: string, bytes: Buffer): Promise<void> {
  const isLink = (await lstat(path).catch(() => undefined))?.isSymbolicLink()
  const target = isLink ? await realpath(path).catch(refused('follow the link', path)) : path
  const draft = `${target}.${process.pid}.new`
  try {
    await mkdir(dirname(target), { recursive: true })
    const mode = (await stat(target).catch(() => undefined))?.mode
    const file = await open(draft, 'w')
    try {
      if (mode !== undefined) await file.chmod(mode)
      await file.writeFile(bytes)
      await file.sync()
    } finally {
      await file.close()
    }
    await rename(draft, target)
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined)
    refused('write', path)(error)
  }
}

function refused(verb: string, path: string): (cause: unknown) => never {
  return cause => {
    const message = `Cannot ${verb} ${path} (${systemCode(cause) ?? messageOf(cause)}); check it and its folder.`
    throw new PlayheadError('DISK_FAILED', message, { cause })
  }
}
