// Two ESLint rules. ESLint's `no-restricted-imports` passes over `import()`, and the import plugins' `no-cycle` passes
// over `import type`. These see both.
import fs from 'node:fs'
import path from 'node:path'
import ts from 'typescript'

/** The functions that load a module without `import`. */
const LOADERS = /^(require|createRequire\(.*\)|(process\.)?getBuiltinModule)$/s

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

/**
 * @typedef {object} Import
 * @property {string} from The importing file, from the project's root and with forward slashes.
 * @property {string} to The imported file in the same form, or else the package or module as it is written.
 * @property {string[]} values The names that it takes at run time: none for types, and `*` for the whole module.
 */

/** @param {import('@typescript-eslint/types').TSESTree.ImportDeclaration} node */
function valuesImported({ importKind, specifiers }) {
  if (importKind === 'type') return []
  const values = specifiers.flatMap(specifier => {
    if (specifier.type !== 'ImportSpecifier' || specifier.imported.type !== 'Identifier') return '*'
    return specifier.importKind === 'type' ? [] : specifier.imported.name
  })
  // `import { type A } from 'a'` loads the module all the same.
  return values.length > 0 ? values : ['*']
}

/**
 * Makes a rule that asks `objection` about each import, however it is written, and reports what that returns.
 * @param {string} root
 * @param {(found: Import) => string | undefined} objection
 * @returns {import('@typescript-eslint/utils').TSESLint.RuleModule<'refused'>}
 */
export function restrictImports(root, objection) {
  /** @param {string} file */
  const fromRoot = file => path.relative(root, file).replaceAll(path.sep, '/')
  return {
    meta: { type: 'problem', schema: [], messages: { refused: '{{ reason }}' } },
    create(context) {
      /**
       * @param {import('@typescript-eslint/types').TSESTree.Node | null | undefined} node
       * @param {string[]} values
       */
      function check(node, values) {
        if (!node) return
        const name = node.type === 'Literal' ? String(node.value) : undefined
        const to = name?.startsWith('.') ? fromRoot(path.resolve(path.dirname(context.filename), name)) : name
        const reason =
          to === undefined
            ? 'Name the module in a plain string, which the linter and bundlers can follow.'
            : objection({ from: fromRoot(context.filename), to, values })
        if (reason) context.report({ node, messageId: 'refused', data: { reason } })
      }
      return {
        ImportDeclaration: node => check(node.source, valuesImported(node)),
        ExportAllDeclaration: node => check(node.source, node.exportKind === 'type' ? [] : ['*']),
        ExportNamedDeclaration: node => check(node.source, node.exportKind === 'type' ? [] : ['*']),
        ImportExpression: node => check(node.source, ['*']),
        TSImportType: node => check(node.source, []),
        CallExpression(node) {
          if (LOADERS.test(context.sourceCode.getText(node.callee))) check(node.arguments[0], ['*'])
        }
      }
    }
  }
}
