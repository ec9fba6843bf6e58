import sax from 'sax'
import { KiB } from '../../common/units.js'

export const XML_TYPE = 'text/xml; charset="utf-8"'
/** Of a description or an answer from a device. */
export const MAX_XML_BYTES = 256 * KiB
const DECLARATION = '<?xml version="1.0" encoding="utf-8"?>\n'
const MAX_DEPTH = 32

/** XML 1.0 cannot hold these, not even as references. */
const ILLEGAL = /[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu
const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' }
/** An `&` or `<` that starts no markup, as where a device has pasted in the name that its owner gave it; or all of a CDATA. */
const BARE_MARKS = /<!\[CDATA\[[^]*?(?:\]\]>|$)|&(?!#?\w+;)|<(?![\p{L}_/!?])/gu

/** What `element` has written. Anything else that is put in an element is text, and is escaped. */
export interface Markup {
  readonly xml: string
}

type Content = Markup | string | number | false | undefined | readonly Content[]

/** An attribute that is undefined is left out, and so is content that is undefined or false. */
export function element(
  name: string,
  attributes: Record<string, string | number | undefined>,
  ...content: Content[]
): Markup {
  const pairs = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined ? [] : ` ${key}="${escape(String(value), /[&<>"]/g)}"`
  )
  return { xml: `<${name}${pairs.join('')}>${write(content)}</${name}>` }
}

/** One element for each key. */
export function elements(children: Record<string, Content>): Markup[] {
  return Object.entries(children).map(([name, content]) => element(name, {}, content))
}

export function xmlDocument(root: Markup): string {
  return DECLARATION + root.xml
}

function write(content: Content): string {
  if (content === undefined || content === false) return ''
  // Quotes stay as they are: some Samsung sets show an empty folder if those in a listing are escaped.
  if (typeof content !== 'object') return escape(String(content), /[&<>]/g)
  return 'xml' in content ? content.xml : content.map(write).join('')
}

function escape(text: string, marks: RegExp): string {
  return text.replace(ILLEGAL, '\ufffd').replace(marks, mark => ESCAPES[mark] ?? '')
}

/** An element that has been read. Devices disagree on prefixes, so its name has none. */
export class XmlNode {
  readonly name: string
  readonly children: XmlNode[] = []
  text = ''

  constructor(name: string) {
    this.name = name.slice(name.indexOf(':') + 1)
  }

  /** At any depth, in the order of the document. */
  all(name: string): XmlNode[] {
    return this.children.flatMap(child => [...(child.name === name ? [child] : []), ...child.all(name)])
  }

  /** The text of a child, which is empty if there is none. */
  field(name: string): string {
    return this.children.find(child => child.name === name)?.text.trim() ?? ''
  }
}

/** Undefined unless it is well-formed but for bare marks, shallow and without a DOCTYPE, so no entity can be defined. */
export function parseXml(text: string): XmlNode | undefined {
  const root = new XmlNode('')
  const open = [root]
  const parser = sax.parser(true)
  const refuse = (): never => {
    throw new SyntaxError('The XML is refused.')
  }
  parser.onerror = parser.ondoctype = parser.onsgmldeclaration = refuse
  parser.onopentag = ({ name }) => {
    const node = new XmlNode(name)
    open.at(-1)?.children.push(node)
    if (open.push(node) > MAX_DEPTH) refuse()
  }
  parser.onclosetag = () => open.pop()
  parser.ontext = parser.oncdata = more => ((open.at(-1) ?? root).text += more)
  try {
    // Some devices send the NUL that ends their string.
    const trimmed = text.replaceAll('\0', '').trim()
    parser.write(trimmed.replace(BARE_MARKS, mark => ESCAPES[mark] ?? mark)).close()
  } catch {
    return undefined
  }
  return root.children[0]
}
