// HDR to SDR with look-up tables, which every build of ffmpeg has. Many builds lack zscale, and the tone mapping in
// newer versions' own scaler takes seconds for each run. The constants are those of ITU-R BT.2100, BT.2087 and BT.2408.

/** The light that stands for white paper in HDR, in cd/m². */
const REFERENCE_WHITE = 203
/** Light up to this share of white is kept as it is. All that is brighter is squeezed into what is left. */
const KNEE = 0.5
const SDR_GAMMA = 2.4

const SIGNAL = '(val/maxval)'
const PQ_POWER = `pow(${SIGNAL},1/78.84375)`
const HLG_SCENE = `if(lt(${SIGNAL},0.5),pow(${SIGNAL},2)/3,(exp((${SIGNAL}-0.55991073)/0.17883277)+0.28466892)/12)`

/** From a signal to cd/m², by the transfer characteristics of ITU-T H.273: PQ, and HLG on a display of 1000 cd/m². */
const LIGHT = new Map<number | undefined, string>([
  [16, `10000*pow(max(${PQ_POWER}-0.8359375,0)/(18.8515625-18.6875*${PQ_POWER}),1/0.1593017578125)`],
  [18, `1000*pow(${HLG_SCENE},1.2)`]
])

const BT2020_TO_BT709 =
  'rr=1.6605:rg=-0.5876:rb=-0.0728:gr=-0.1246:gg=1.1329:gb=-0.0083:br=-0.0182:bg=-0.1006:bb=1.1187'

/** The filters that turn a picture with this transfer into BT.709. Undefined unless it is HDR. */
export function toneMap(transfer: number | undefined): string | undefined {
  const light = LIGHT.get(transfer)
  if (!light) return undefined
  const excess = `st(0,${light}/${REFERENCE_WHITE}-${KNEE})`
  return [
    'format=gbrp16le',
    lookUp(`${excess};maxval*(${KNEE}+ld(0)/(1+max(ld(0),0)/${1 - KNEE}))`),
    `colorchannelmixer=${BT2020_TO_BT709}`,
    lookUp(`maxval*pow(${SIGNAL},1/${SDR_GAMMA})`),
    'scale=out_color_matrix=bt709:out_range=tv,format=yuv420p',
    'setparams=color_primaries=bt709:color_trc=bt709:colorspace=bt709'
  ].join(',')
}

function lookUp(expression: string): string {
  return `lutrgb=r='${expression}':g='${expression}':b='${expression}'`
}
