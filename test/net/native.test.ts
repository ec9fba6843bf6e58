import { expect, test, vi } from 'vitest'
import { loadNative } from '../../src/net/native.js'
import { runProgram } from '../../src/net/run-program.js'

vi.mock('../../src/net/run-program.js', { spy: true })

test.runIf(process.arch === 'x64')('the build of utp-native that is installed loads without a trial', async () => {
  expect(await loadNative('utp-native')).toBeTypeOf('function')
  expect(runProgram).not.toHaveBeenCalled()
  await loadNative('koffi')
  expect(runProgram).toHaveBeenCalledOnce()
})
