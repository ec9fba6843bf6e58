import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
import ts from 'typescript'

const types = path.resolve(import.meta.dirname, '../dist/types')

/** Writes dist/types/. It keeps only what the library's exports lead to: the rest names types that no user has. */
export function emitDeclarations() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
  const project = path.join(import.meta.dirname, 'tsconfig.types.json')
  execFileSync(process.execPath, [tsc, '-p', project], { stdio: [0, 2, 2] })

  const reached = new Map([[path.join(types, 'index.d.ts'), '']])
  for (const file of reached.keys()) {
    const text = fs.readFileSync(file, 'utf8')
    reached.set(file, text)
    for (const { fileName } of ts.preProcessFile(text).importedFiles) {
      const target = path.resolve(path.dirname(file), fileName.replace(/\.js$/, '.d.ts'))
      if (fileName.startsWith('.') && !reached.has(target)) reached.set(target, '')
    }
  }
  fs.rmSync(types, { recursive: true })
  for (const [file, text] of reached) {
    fs.mkdirSync(path.dirname(file), { recursive: true })
    fs.writeFileSync(file, text)
  }
}
