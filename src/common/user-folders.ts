// Where each system keeps a user's files. Releases have stored theirs at these paths, so none may change.
import { homedir } from 'node:os'
import { join } from 'node:path'

const NAME = 'playhead'

/** A user with no HOME and no account, as in a container, has none. Docker gives such a user the root. */
export function homeFolder(): string {
  try {
    return homedir()
  } catch {
    return '/'
  }
}

/** playhead's own. */
export function systemFolders(
  platform = process.platform,
  variables = process.env
): Record<'config' | 'cache' | 'state', string> {
  const inHome = (path: string): string => join(homeFolder(), path)
  if (platform === 'darwin') {
    return {
      config: join(inHome('Library/Preferences'), NAME),
      cache: join(inHome('Library/Caches'), NAME),
      state: join(inHome('Library/Application Support'), NAME)
    }
  }
  if (platform === 'win32') {
    const local = variables.LOCALAPPDATA || inHome('AppData/Local')
    return {
      config: join(variables.APPDATA || inHome('AppData/Roaming'), NAME, 'Config'),
      cache: join(local, NAME, 'Cache'),
      state: join(local, NAME, 'Data')
    }
  }
  return {
    config: join(variables.XDG_CONFIG_HOME || inHome('.config'), NAME),
    cache: join(variables.XDG_CACHE_HOME || inHome('.cache'), NAME),
    state: join(variables.XDG_STATE_HOME || inHome('.local/state'), NAME)
  }
}
