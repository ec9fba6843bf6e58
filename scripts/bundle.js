// What the build and the packaging of the executable share.
import path from 'node:path'
import * as esbuild from 'esbuild'
import { root } from './setup.js'

export const dist = path.join(root, 'dist')

/** The programs that run in a child process. src/common/built.d.ts declares each. */
export const PROGRAMS = {
  getaddrinfo: 'src/net/getaddrinfo.ts',
  'native-trial': 'src/net/native-trial.ts'
}

/** @satisfies {esbuild.BuildOptions} */
export const FOR_NODE = { platform: 'node', target: 'node20.19', format: 'esm' }

/**
 * Node 20 parses all it loads at every start. Without comments there is less of it, and all in ASCII, which V8 holds
 * in half the space. Names stay and lines are short, so that a stack trace can still be read.
 */
export const COMPACT = { minifyWhitespace: true, lineLimit: 160 }

/** Native accelerators that `ws` tries to load, and does without. */
export const ACCELERATORS = ['bufferutil', 'utf-8-validate']

/** Every file that has been bundled. @type {string[]} */
export const inputs = []

/** @param {esbuild.BuildOptions} options */
export async function bundle(options) {
  const { metafile, outputFiles = [] } = await esbuild
    .build({ absWorkingDir: root, outdir: dist, bundle: true, legalComments: 'none', ...options, metafile: true })
    // esbuild has printed its errors by now, and a stack would only bury them.
    .catch(() => process.exit(1))
  inputs.push(...Object.keys(metafile.inputs).map(file => path.resolve(root, file)))
  return outputFiles
}
