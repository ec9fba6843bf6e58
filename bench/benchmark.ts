/** What a file in bench/commands/ exports by default. `npm run bench -- <its name>` runs it. */
export interface Benchmark {
  /** Shown by `--help`. */
  usage: string
  /** Debian packages, from the list in scripts/system-packages.js. */
  packages?: readonly string[]
  /** Runs first, while the network can still be reached: check the flags and install rivals here. */
  prepare?(args: string[]): Promise<void> | void
  /** Runs after a build, in a network namespace that has only loopback. A command that measures nothing has none. */
  run?(args: string[]): Promise<void>
}
