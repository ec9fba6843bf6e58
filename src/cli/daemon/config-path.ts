import { join } from 'node:path'
import envPaths from 'env-paths'

export function defaultConfigFile(): string {
  return join(envPaths('playhead', { suffix: '' }).config, 'config.toml')
}
