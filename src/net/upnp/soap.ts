// Calls and answers, by section 3 of the UPnP Device Architecture.
import { element, elements, type Markup, parseXml, xmlDocument, type XmlNode } from './xml.js'

export type Arguments = Record<string, string | number>

/** A refusal of an action, by either side. */
export class UpnpError extends Error {
  readonly code: number

  constructor(code: number, description: string) {
    super(description)
    this.code = code
  }
}

/** A call, or with `Response` after the action's name, its answer. */
export function soapMessage(serviceType: string, name: string, values: Arguments): string {
  return envelope(element(`u:${name}`, { 'xmlns:u': serviceType }, elements(values)))
}

export function soapFault({ code, message }: UpnpError): string {
  const details = elements({ errorCode: code, errorDescription: message })
  const detail = element('UPnPError', { xmlns: 'urn:schemas-upnp-org:control-1-0' }, details)
  return envelope(element('s:Fault', {}, elements({ faultcode: 's:Client', faultstring: 'UPnPError', detail })))
}

/** The call, the answer or the fault that a message holds. */
export function readSoap(text: string): XmlNode | undefined {
  return parseXml(text)?.all('Body')[0]?.children[0]
}

export function faultIn(message: XmlNode): UpnpError | undefined {
  const [fault] = message.all('UPnPError')
  return fault && new UpnpError(Number(fault.field('errorCode')), fault.field('errorDescription'))
}

function envelope(message: Markup): string {
  const attributes = {
    'xmlns:s': 'http://schemas.xmlsoap.org/soap/envelope/',
    's:encodingStyle': 'http://schemas.xmlsoap.org/soap/encoding/'
  }
  return xmlDocument(element('s:Envelope', attributes, element('s:Body', {}, message)))
}
