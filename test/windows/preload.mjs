// Runs before each Windows program, which starts in its user's home folder.
import path from 'node:path'

// Wine takes these from its registry, whatever it is given.
process.env.USERPROFILE = process.cwd()
process.env.APPDATA = path.resolve('AppData/Roaming')
process.env.LOCALAPPDATA = path.resolve('AppData/Local')
