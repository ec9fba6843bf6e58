export type Cleanup = () => unknown

/** Innermost last: the process, then a test file, then a test or a benchmark trial. */
const scopes: Cleanup[][] = [[]]

/** Runs `cleanup` when the test ends, or the file if called from `beforeAll`. The last one registered runs first. */
export function onCleanup(cleanup: Cleanup): void {
  scopes.at(-1)?.push(cleanup)
}

/** Runs `body`, then every clean-up that was registered meanwhile, even if some of them fail. */
export async function withCleanup<T>(body: () => Promise<T>): Promise<T> {
  const cleanups: Cleanup[] = []
  scopes.push(cleanups)
  try {
    return await body()
  } finally {
    await runAll(cleanups).finally(() => scopes.splice(scopes.indexOf(cleanups), 1))
  }
}

/** Ends everything that is still open, for a process that is interrupted. */
export async function cleanUpEverything(): Promise<void> {
  for (const cleanups of scopes.toReversed()) await runAll(cleanups)
}

export function cleanUpAndExit(): void {
  void cleanUpEverything().finally(() => process.exit(1))
}

async function runAll(cleanups: Cleanup[]): Promise<void> {
  const failures: unknown[] = []
  for (let cleanup = cleanups.pop(); cleanup; cleanup = cleanups.pop()) {
    try {
      await cleanup()
    } catch (error) {
      failures.push(error)
    }
  }
  if (failures.length > 0) throw failures[0]
}
