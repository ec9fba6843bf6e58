// A raw_data_block of ISO/IEC 14496-3 in which no channel has any spectral data.

const [SINGLE, PAIR, LOW_FREQUENCY, END] = ['000', '001', '011', '111']
/** A gain, a long window with no bands, and none of the optional tools. */
const EMPTY_CHANNEL = '0'.repeat(22)
const NO_COMMON_WINDOW = '0'

/** The elements of the standard channel configurations, by number of channels. */
const LAYOUTS = new Map([
  [1, [SINGLE]],
  [2, [PAIR]],
  [6, [SINGLE, PAIR, PAIR, LOW_FREQUENCY]],
  [8, [SINGLE, PAIR, PAIR, PAIR, LOW_FREQUENCY]]
])

export const SILENT_STEREO = frameOf([PAIR])

/** Undefined for an unusual number of channels. */
export function silentAacFrame(channels: number): Buffer | undefined {
  const layout = LAYOUTS.get(channels)
  return layout && frameOf(layout)
}

function frameOf(layout: readonly string[]): Buffer {
  const elements = layout.map((kind, position) => {
    const instance = layout.slice(0, position).filter(earlier => earlier === kind).length
    const channels = kind === PAIR ? NO_COMMON_WINDOW + EMPTY_CHANNEL.repeat(2) : EMPTY_CHANNEL
    return kind + instance.toString(2).padStart(4, '0') + channels
  })
  const bytes = (elements.join('') + END).match(/.{1,8}/g) ?? []
  return Buffer.from(bytes.map(bits => parseInt(bits.padEnd(8, '0'), 2)))
}
