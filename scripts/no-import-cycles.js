// An ESLint rule. The import plugins' `no-cycle` passes over `import type`, and this does not.
import fs from 'node:fs'
import path from 'node:path'
import ts from 'typescript'

/** @type {Map<string, { modified: number, files: string[] }>} */
const cache = new Map()

/**
 * The source files that a text imports by a relative path, in any way, and where it does so.
 * @param {string} file
 * @param {string} text
 */
function importsIn(file, text) {
  return ts.preProcessFile(text).importedFiles.flatMap(({ fileName, pos }) => {
    if (!fileName.startsWith('.')) return []
    const stem = path.resolve(path.dirname(file), fileName).replace(/\.js$/, '')
    const target = [`${stem}.ts`, `${stem}.tsx`].find(name => fs.existsSync(name))
    return target ? { target, pos } : []
  })
}

/** @param {string} file */
function importsOnDisk(file) {
  const modified = fs.statSync(file).mtimeMs
  const known = cache.get(file)
  if (known?.modified === modified) return known.files
  const files = importsIn(file, fs.readFileSync(file, 'utf8')).map(({ target }) => target)
  cache.set(file, { modified, files })
  return files
}

/**
 * The shortest chain of imports from one file to another.
 * @param {string} from
 * @param {string} to
 */
function chainOf(from, to) {
  const chains = new Map([[from, [from]]])
  for (const [file, chain] of chains) {
    if (file === to) return chain
    for (const next of importsOnDisk(file)) if (!chains.has(next)) chains.set(next, [...chain, next])
  }
  return undefined
}

/** @type {import('eslint').Rule.RuleModule} */
export const noImportCycles = {
  meta: { type: 'problem' },
  create: context => ({
    Program() {
      const { filename, sourceCode, cwd } = context
      for (const { target, pos } of importsIn(filename, sourceCode.text)) {
        const names = chainOf(target, filename)?.map(file => path.relative(cwd, file))
        if (names)
          context.report({ loc: sourceCode.getLocFromIndex(pos), message: `Import cycle: ${names.join(' -> ')}` })
      }
    }
  })
}
