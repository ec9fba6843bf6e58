// Which files make up archives and discs, from their names alone. A format's parser is loaded when one is opened.

import {
  bundleOf,
  incomplete,
  joinedMember,
  nameOf,
  refusal,
  type Bundle,
  type Urgency,
  type Volume,
  type VolumeSet
} from './bundle.js'
import { append, isLitter, isVideo } from './file-names.js'

export interface FoundBundle {
  kind: 'rar' | 'zip' | '7z' | 'split' | 'disc'
  /** Of the first volume, or of a disc's folder. Members' paths go on from it. */
  path: string
  /** The path without a volume's number and extension. */
  stem: string
  files: readonly Volume[]
  open: (urgency: Urgency) => Promise<Bundle>
}

/** A way to name a set's volumes. */
interface Scheme {
  /** Its groups are the stem, and the label that tells the volume. */
  pattern: RegExp
  numberOf(label: string): number
  suffixOf(number: number, digits: number): string
}

const LETTER_R = 'r'.charCodeAt(0)

/** film.rar, film.r00 … film.r99, film.s00 … */
const OLD_RAR: Scheme = {
  pattern: /^(.*)\.(rar|[r-z]\d\d)$/is,
  numberOf: label => (label === 'rar' ? 0 : 1 + 100 * (label.charCodeAt(0) - LETTER_R) + Number(label.slice(1))),
  suffixOf: number =>
    number === 0
      ? '.rar'
      : `.${String.fromCharCode(LETTER_R + Math.floor((number - 1) / 100))}${padded((number - 1) % 100, 2)}`
}
const NEW_RAR: Scheme = {
  pattern: /^(.*)\.part(\d{1,6})\.rar$/is,
  numberOf: label => Number(label) - 1,
  suffixOf: (number, digits) => `.part${padded(number + 1, digits)}.rar`
}
const NUMBERED: Scheme = {
  pattern: /^(.*)\.(\d{3})$/s,
  numberOf: label => Number(label) - 1,
  suffixOf: number => `.${padded(number + 1, 3)}`
}

/** VIDEO_TS is often left out, and its files put in the film's own folder. */
const DVD_FILE = /^(.*)\/(?:VIDEO_TS|VTS_\d\d_\d)\.VOB$/is
const BLU_RAY_FILE = /^((?:.*\/)?BDMV)\/(?:STREAM\/\d{5}\.m2ts|PLAYLIST\/\d{5}\.mpls)$/is

/** Every file of a bundle ends so. It spares a torrent's other files all the patterns above. */
const ENDING = /\.(?:rar|[r-z]\d\d|\d{3}|zip|7z|vob|m2ts|mpls)$/i

/** In the order of their first files in the torrent, which is the same at every start. */
export function findBundles(all: readonly Volume[]): FoundBundle[] {
  const files = all.filter(file => file.length > 0 && ENDING.test(file.path) && !isLitter(file))
  const firstIndex = ({ files }: FoundBundle): number =>
    files.reduce((least, file) => Math.min(least, file.index), Infinity)
  return [...rarSets(files), ...numberedSets(files), ...singleArchives(files), ...discs(files)]
    .map(bundle => ({ bundle, index: firstIndex(bundle) }))
    .sort((a, b) => a.index - b.index)
    .map(({ bundle }) => bundle)
}

function rarSets(files: readonly Volume[]): FoundBundle[] {
  const paths = new Set(files.map(file => file.path.toLowerCase()))
  // "Film.Part1.rar" beside "Film.Part1.r00" is the first of a set of its own.
  const isNew = ({ path }: Volume): boolean =>
    NEW_RAR.pattern.test(path) && !paths.has(`${path.slice(0, -3).toLowerCase()}r00`)
  // Without these, an ending such as ".z01" or ".v64" has nothing to do with RAR.
  const oldSets = setsOf(
    files.filter(file => !isNew(file)),
    OLD_RAR
  ).filter(({ volumes }) => /\.r(ar|\d\d)$/i.test(volumes[0].path))
  return [...setsOf(files.filter(isNew), NEW_RAR), ...oldSets].map(rarBundle)
}

function numberedSets(files: readonly Volume[]): FoundBundle[] {
  return setsOf(files, NUMBERED).flatMap((set): FoundBundle[] => {
    const { stem, files, volumes, firstNumber } = set
    const [first] = volumes
    if (firstNumber > 0 || files.length < 2) return []
    const found = { path: first.path, stem, files }
    if (/\.7z$/i.test(stem)) return [{ ...found, kind: '7z', open: refuse7z(first) }]
    if (/\.zip$/i.test(stem)) return [{ ...found, kind: 'zip', open: refuse(first, 'is a ZIP in several parts') }]
    if (!isVideo({ path: stem })) return [rarBundle(set)]

    const member = joinedMember(nameOf({ path: stem }), volumes)
    const open = (): Promise<Bundle> =>
      volumes.length < files.length
        ? Promise.reject(incomplete(first, set.nameOf(volumes.length)))
        : Promise.resolve(bundleOf([member]))
    return [{ ...found, kind: 'split', open }]
  })
}

function singleArchives(files: readonly Volume[]): FoundBundle[] {
  const otherParts = groupBy(files, /^(.*)\.z\d\d$/is)
  return files.flatMap((file): FoundBundle[] => {
    const [, stem, extension] = /^(.*)\.(zip|7z)$/is.exec(file.path) ?? []
    if (stem === undefined) return []
    const found = { path: file.path, stem, files: [file] }
    if (extension?.toLowerCase() === '7z') return [{ ...found, kind: '7z', open: refuse7z(file) }]
    const parts = otherParts.get(stem)
    if (parts)
      return [{ ...found, kind: 'zip', files: [...parts, file], open: refuse(file, 'is a ZIP in several parts') }]
    const open = async (urgency: Urgency): Promise<Bundle> => (await import('./archives/zip.js')).openZip(file, urgency)
    return [{ ...found, kind: 'zip', open }]
  })
}

function discs(all: readonly Volume[]): FoundBundle[] {
  const disc = (
    path: string,
    files: Volume[],
    open: (title: string, urgency: Urgency) => Promise<Bundle>
  ): FoundBundle => {
    const stem = path.replace(/\/(VIDEO_TS|BDMV)$/i, '')
    return { kind: 'disc', path, stem, files, open: urgency => open(nameOf({ path: stem }), urgency) }
  }
  const dvds = [...groupBy(all, DVD_FILE)].map(([path, files]) =>
    disc(path, files, async title => (await import('./discs/dvd.js')).openDvd(title, files))
  )
  const bluRays = [...groupBy(all, BLU_RAY_FILE)].map(([path, files]) =>
    disc(path, files, async (title, urgency) => (await import('./discs/blu-ray.js')).openBluRay(title, files, urgency))
  )
  return [...dvds, ...bluRays]
}

type NamedSet = VolumeSet & Pick<FoundBundle, 'stem' | 'files'>

function setsOf(all: readonly Volume[], scheme: Scheme): NamedSet[] {
  return [...groupBy(all, scheme.pattern)].flatMap(([stem, files]) => {
    const labelOf = (file: Volume): string => scheme.pattern.exec(file.path)?.[2]?.toLowerCase() ?? ''
    const byNumber = new Map(files.map(file => [scheme.numberOf(labelOf(file)), file]))
    const firstNumber = [...byNumber.keys()].reduce((least, number) => Math.min(least, number))
    const first = byNumber.get(firstNumber)
    if (!first) return []
    const volumes: [Volume, ...Volume[]] = [first]
    for (let next; (next = byNumber.get(firstNumber + volumes.length));) volumes.push(next)
    const name = (number: number): string => nameOf({ path: stem }) + scheme.suffixOf(number, labelOf(first).length)
    return { stem, files, volumes, firstNumber, nameOf: name }
  })
}

function rarBundle(set: NamedSet): FoundBundle {
  const open = async (): Promise<Bundle> => new (await import('./archives/rar.js')).Rar(set)
  return { kind: 'rar', path: set.volumes[0].path, stem: set.stem, files: set.files, open }
}

function refuse(file: Volume, reason: string): FoundBundle['open'] {
  return () => Promise.reject(refusal(file, reason))
}

function refuse7z(file: Volume): FoundBundle['open'] {
  return refuse(file, 'is a compressed 7z archive')
}

/** By the pattern's first group. */
function groupBy(files: readonly Volume[], pattern: RegExp): Map<string, Volume[]> {
  const groups = new Map<string, Volume[]>()
  for (const file of files) {
    const key = pattern.exec(file.path)?.[1]
    if (key !== undefined) append(groups, key, file)
  }
  return groups
}

function padded(number: number, digits: number): string {
  return String(number).padStart(digits, '0')
}
