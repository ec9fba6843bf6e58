// Runs before each Windows program, which starts in its user's home folder.
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import path from 'node:path'

// Wine takes these from its registry, whatever it is given.
process.env.USERPROFILE = process.cwd()
process.env.APPDATA = path.resolve('AppData/Roaming')
process.env.LOCALAPPDATA = path.resolve('AppData/Local')

// Wine cannot stat a file that Linux opened, as standard error is here. Another plain file stands for it.
const { fstatSync } = fs
fs.fstatSync = (fd, options) => (fd === 2 ? fs.statSync(process.execPath, options) : fstatSync(fd, options))
syncBuiltinESMExports()
