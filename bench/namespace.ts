import { spawnSync } from 'node:child_process'

/** The program and arguments that run `command` in a new network namespace, which has only loopback. */
export function inNewNamespace(command: readonly string[]): [string, string[]] {
  const flags = process.getuid?.() === 0 ? ['--net'] : ['--user', '--map-root-user', '--net']
  if (spawnSync('unshare', [...flags, 'true']).status !== 0) {
    throw new Error('Benchmarks need a network namespace. Run them on Linux, as root or with user namespaces allowed.')
  }
  return ['unshare', [...flags, 'sh', '-c', 'ip link set lo up && exec "$@"', 'bench', ...command]]
}
