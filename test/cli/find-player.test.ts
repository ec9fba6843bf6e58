import { expect, test } from 'vitest'
import { findBrowser, findCommand, findKnownPlayer, type Machine } from '../../src/cli/players/find-player.js'

const MACHINES = {
  linux: { home: '/home/me', env: { PATH: '.:/usr/local/bin:/usr/bin' } },
  darwin: { home: '/Users/me', env: { PATH: '/usr/bin' } },
  win32: {
    home: 'C:\\Users\\me',
    env: { PATH: 'C:\\bin;C:\\Windows\\System32', 'ProgramFiles(x86)': 'C:\\Program Files (x86)' }
  }
}

function machineWith(platform: keyof typeof MACHINES, ...programs: string[]): Machine {
  return {
    platform,
    ...MACHINES[platform],
    isProgram: path => programs.includes(path),
    registry: key => (key.startsWith('HKLM') && key.endsWith('App Paths\\vlc.exe') ? 'D:\\VLC\\vlc.exe' : undefined)
  }
}

test.each([
  ['linux', 'vlc', '/usr/bin/vlc'],
  ['linux', 'vlc', '/snap/bin/vlc'],
  ['linux', 'vlc', '/var/lib/flatpak/exports/bin/org.videolan.VLC'],
  ['linux', 'mpv', '/home/me/.local/share/flatpak/exports/bin/io.mpv.Mpv'],
  ['darwin', 'vlc', '/Applications/VLC.app/Contents/MacOS/VLC'],
  ['darwin', 'mpv', '/Users/me/Applications/mpv.app/Contents/MacOS/mpv'],
  ['darwin', 'mpv', '/opt/homebrew/bin/mpv'],
  ['darwin', 'iina', '/Applications/IINA.app/Contents/MacOS/iina-cli'],
  ['darwin', 'iina', '/opt/homebrew/bin/iina'],
  ['win32', 'mpv', 'C:\\bin\\mpv.exe'],
  ['win32', 'mpv', 'C:\\Users\\me\\scoop\\apps\\mpv\\current\\mpv.exe'],
  ['win32', 'vlc', 'C:\\Program Files (x86)\\VideoLAN\\VLC\\vlc.exe'],
  ['win32', 'vlc', 'D:\\VLC\\vlc.exe']
] as const)('on %s, finds %s at %s', (platform, kind, program) => {
  expect(findKnownPlayer(kind, machineWith(platform, program))).toMatchObject({ kind, program })
})

test.each(['linux', 'win32'] as const)('on %s, says that IINA is for Macs', platform => {
  expect(() => findKnownPlayer('iina', machineWith(platform))).toThrow('it runs only on macOS')
})

test('prefers PATH, but never the current folder or a batch file', () => {
  expect(findKnownPlayer('vlc', machineWith('linux', '/snap/bin/vlc', '/usr/bin/vlc')).program).toBe('/usr/bin/vlc')
  expect(() => findKnownPlayer('vlc', machineWith('linux', 'vlc', './vlc'))).toThrow('VLC was not found')
  expect(() => findKnownPlayer('mpv', machineWith('win32', 'C:\\bin\\mpv.cmd'))).toThrow('mpv was not found')
})

test.each([
  [
    'linux',
    'mplayer -title "a b" $HOME',
    { kind: 'other', program: '/usr/bin/mplayer', args: ['-title', 'a b', '$HOME'] }
  ],
  ['linux', 'mpv --title="a b" \'c d\'', { kind: 'mpv', program: '/snap/bin/mpv', args: ['--title=a b', 'c d'] }],
  ['linux', '/opt/My Player/cvlc', { kind: 'vlc', program: '/opt/My Player/cvlc', args: [] }],
  ['linux', 'flatpak run io.mpv.Mpv', { kind: 'mpv', program: '/usr/bin/flatpak', args: ['run', 'io.mpv.Mpv'] }],
  [
    'darwin',
    'iina --pip',
    { kind: 'iina', program: '/Applications/IINA.app/Contents/MacOS/iina-cli', args: ['--pip'] }
  ],
  ['win32', '"C:\\My Apps\\mpc.exe" /play', { kind: 'other', program: 'C:\\My Apps\\mpc.exe', args: ['/play'] }]
] as const)('on %s, understands --player %s', (platform, commandLine, player) => {
  expect(findCommand(commandLine, machineWith(platform, player.program))).toMatchObject(player)
})

test.each([
  ['linux', '/usr/bin/xdg-open'],
  ['darwin', '/usr/bin/open'],
  ['win32', 'C:\\Windows\\System32\\rundll32.exe']
] as const)('on %s, opens pages with %s', (platform, program) => {
  expect(findBrowser(machineWith(platform, program)).program).toBe(program)
  expect(() => findBrowser(machineWith(platform))).toThrow('No browser was found')
})
