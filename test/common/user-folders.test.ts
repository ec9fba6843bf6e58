import os from 'node:os'
import path from 'node:path'
import { expect, test } from 'vitest'
import { systemFolders } from '../../src/common/user-folders.js'

const XDG = { XDG_CONFIG_HOME: '/a', XDG_CACHE_HOME: '/b', XDG_STATE_HOME: '/c' }
const MAC = ['Preferences', 'Caches', 'Application Support'].map(name => `Library/${name}/playhead`)

test.each([
  ['linux', { XDG_CACHE_HOME: '' }, ['.config/playhead', '.cache/playhead', '.local/state/playhead']],
  ['freebsd', XDG, ['/a/playhead', '/b/playhead', '/c/playhead']],
  ['darwin', XDG, MAC],
  ['win32', XDG, ['AppData/Roaming/playhead/Config', 'AppData/Local/playhead/Cache', 'AppData/Local/playhead/Data']],
  ['win32', { APPDATA: '/r', LOCALAPPDATA: '/l' }, ['/r/playhead/Config', '/l/playhead/Cache', '/l/playhead/Data']]
] as const)('on %s with %j, the folders are those of the releases', (platform, variables, paths) => {
  const [config, cache, state] = paths.map(each => path.resolve(os.homedir(), each))
  expect(systemFolders(platform, variables)).toEqual({ config, cache, state })
})
