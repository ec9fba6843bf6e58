import { isString, shaped } from '../../common/guards.js'
import { SharedRuns } from '../../common/shared-runs.js'
import { mountPointOf } from '../io/file-system.js'
import { folderId } from './resume.js'
import type { StateFolder } from './state-folder.js'

const isRecord = shaped<{ mountPoint: string }>({ mountPoint: isString })

/** Remembers which mounted disk a download folder is on, so that nothing is written under a bare mount point. */
export class MountRecord {
  readonly #state: StateFolder
  readonly #dir: string
  readonly #name: string
  /** At a start, every torrent in the folder asks. */
  readonly #mountPoints = new SharedRuns(mountPointOf)
  /** That the folder was on at the last `update`. While it is on that one, there is no need to look at mounts. */
  #device: bigint | undefined
  #mountPoint: Promise<string | undefined> | undefined

  constructor(state: StateFolder, dir: string) {
    this.#state = state
    this.#dir = dir
    this.#name = `folders/${folderId(dir)}.json`
  }

  /** The mount point that the folder was under, if nothing is mounted there now. `device` is the folder's. */
  async unmounted(device?: bigint): Promise<string | undefined> {
    if (device !== undefined && device === this.#device) return undefined
    const known = await this.#load()
    return known !== undefined && (await this.#mountPoints.run(known)) !== known ? known : undefined
  }

  /** Call while the folder is where it should be. */
  async update(device: bigint | undefined): Promise<void> {
    if (device !== undefined && device === this.#device) return
    const mountPoint = await this.#mountPoints.run(this.#dir)
    this.#device = device
    if (mountPoint === undefined || mountPoint === (await this.#load())) return
    this.#mountPoint = Promise.resolve(mountPoint)
    await this.#state.saveJson(this.#name, { dir: this.#dir, mountPoint }, { durable: false })
  }

  forget(): Promise<void> {
    this.#device = undefined
    this.#mountPoint = Promise.resolve(undefined)
    return this.#state.delete(this.#name)
  }

  #load(): Promise<string | undefined> {
    return (this.#mountPoint ??= this.#state.readJson(this.#name, isRecord).then(record => record?.mountPoint))
  }
}
