// `npm start` runs the demo, and `npm start -- <arguments>` runs playhead with those.
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { build, installNpmPackages, root } from './setup.js'

installNpmPackages()
build()

// npm moves to the checkout's root, but the user's paths start where they typed them.
if (process.env.INIT_CWD) process.chdir(process.env.INIT_CWD)
if (process.argv.length === 2) process.argv.push('demo')

// In this same process, so that playhead has the terminal, the signals and the exit status to itself.
const cli = path.join(root, 'dist/cli.js')
process.argv[1] = cli
await import(pathToFileURL(cli).href)
