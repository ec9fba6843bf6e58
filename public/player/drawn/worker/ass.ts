import load, { type AssImage } from 'jassub-libass'
import type { Painter, Part, View } from '../messages.js'

const DEFAULT_FONT = { family: 'liberation sans', url: 'default.woff2' }
const MISSING_GLYPH = /failed to find any fallback with glyph 0x([\da-f]+)/i
/** A stray letter or two is not worth the signs and the styles. */
const MAX_MISSING_LETTERS = 2
const BITMAP_CACHE_MEGABYTES = 64

export async function openAss(): Promise<Painter> {
  const missingLetters = new Set<string>()
  function hear(warning: string): void {
    const code = parseInt(MISSING_GLYPH.exec(warning)?.[1] ?? '0', 16)
    const character = code <= 0x10ffff ? String.fromCodePoint(code) : ''
    if (/\p{L}/u.test(character)) missingLetters.add(character)
  }

  const [{ JASSUB, _malloc }, defaultFont] = await Promise.all([
    load({ __out: hear, __err: hear }),
    fetch(DEFAULT_FONT.url).then(response => response.arrayBuffer())
  ])
  const libass = new JASSUB(0, 0, DEFAULT_FONT.family)
  libass.setThreads(1)
  libass.setMemoryLimits(0, BITMAP_CACHE_MEGABYTES)
  /** The authored size of each style, once the script has come. */
  let sizes: number[] | undefined
  let [fonts, lastLayout, lastImages] = [0, '', '']

  function font(bytes: Uint8Array): void {
    const address = _malloc(bytes.length)
    HEAPU8RAW.set(bytes, address)
    libass.addFont(`font ${fonts++}`, address, bytes.length)
    libass.reloadFonts()
    missingLetters.clear()
    lastLayout = ''
  }

  /** Gives whether anything has changed. */
  function layOut({ width, height, videoWidth, videoHeight, scale }: View): boolean {
    const layout = [width, height, videoWidth, videoHeight, scale].join()
    if (layout === lastLayout) return false
    lastLayout = layout
    libass.resizeCanvas(width, height, videoWidth, videoHeight)
    sizes?.forEach((size, style) => libass.setStyle(style, { FontSize: size * scale }))
    return true
  }

  font(new Uint8Array(defaultFont))
  return {
    font,
    header(script) {
      libass.createTrackMem(script)
      sizes = libass.getStyles().map(style => style.FontSize)
      lastLayout = ''
    },
    packet({ data, time, duration }) {
      if (sizes) libass.processChunk(data, Math.round(time * 1000), Math.round(duration * 1000))
    },
    draw(view) {
      if (!sizes) return {}
      const isNew = layOut(view)
      const images = libass.rawRender(view.time, Number(isNew))
      const lacksLetters = missingLetters.size > MAX_MISSING_LETTERS
      // libass keeps its masks, so the same addresses are the same picture.
      const summary = JSON.stringify(images)
      if (!images || (summary === lastImages && !isNew)) return { lacksLetters }
      lastImages = summary
      return { picture: { width: view.width, height: view.height, parts: bandsOf(images).map(blend) }, lacksLetters }
    }
  }
}

/** Groups the images that share rows, in their order. A sign and a line of dialogue then need no screenful between them. */
function bandsOf(images: readonly AssImage[]): AssImage[][] {
  const visible = images.filter(({ w, h }) => w > 0 && h > 0)
  const tops: number[] = []
  let bottom = -Infinity
  for (const { dst_y, h } of visible.toSorted((a, b) => a.dst_y - b.dst_y)) {
    if (dst_y > bottom) tops.push(dst_y)
    bottom = Math.max(bottom, dst_y + h)
  }
  return tops.map((top, band) => visible.filter(({ dst_y }) => dst_y >= top && dst_y < (tops[band + 1] ?? Infinity)))
}

function blend(images: readonly AssImage[]): Part {
  let [left, top, right, bottom] = [Infinity, Infinity, 0, 0]
  for (const { dst_x, dst_y, w, h } of images) {
    left = Math.min(left, dst_x)
    top = Math.min(top, dst_y)
    right = Math.max(right, dst_x + w)
    bottom = Math.max(bottom, dst_y + h)
  }
  const image = new ImageData(right - left, bottom - top)
  const [pixels, memory] = [image.data, HEAPU8RAW]

  for (const { dst_x, dst_y, w, h, stride, bitmap, color } of images) {
    const [red, green, blue] = [color >>> 24, (color >>> 16) & 255, (color >>> 8) & 255]
    const opacity = (255 - (color & 255)) / 255 / 255
    for (let row = 0; row < h; row++) {
      let at = 4 * ((dst_y - top + row) * image.width + dst_x - left)
      for (let from = bitmap + row * stride, end = from + w; from < end; from++, at += 4) {
        const over = (memory[from] ?? 0) * opacity
        if (over === 0) continue
        const alpha = over + ((pixels[at + 3] ?? 0) / 255) * (1 - over)
        const share = over / alpha
        pixels[at] = red * share + (pixels[at] ?? 0) * (1 - share)
        pixels[at + 1] = green * share + (pixels[at + 1] ?? 0) * (1 - share)
        pixels[at + 2] = blue * share + (pixels[at + 2] ?? 0) * (1 - share)
        pixels[at + 3] = alpha * 255
      }
    }
  }
  return { x: left, y: top, image }
}
