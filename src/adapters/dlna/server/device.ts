import type { ServerResponse } from 'node:http'
import { packageVersion } from '../../../common/package-files.js'
import { KiB } from '../../../common/units.js'
import { readBody } from '../../../http/request.js'
import type { Call, Handler } from '../../../http/route.js'
import { SAMSUNG_NAMESPACE } from '../didl.js'
import { quirksOf } from '../quirks.js'
import { readSoap, soapFault, soapMessage, UpnpError } from '../../../net/upnp/soap.js'
import { element, elements, XML_TYPE, xmlDocument } from '../../../net/upnp/xml.js'
import { describeService, type Service, serviceType, SPEC_VERSION } from './service.js'
import type { Subscriptions } from './subscriptions.js'

export const DEVICE_TYPE = 'urn:schemas-upnp-org:device:MediaServer:1'
const MAX_CALL_BYTES = 16 * KiB
/** A Samsung set asks for subtitles only of a server that claims this. */
const SAMSUNG_CAPABILITIES = 'smi,DCM10,getMediaInfo.sec,getCaptionInfo.sec'

export interface Device {
  readonly uuid: string
  readonly name: string
  readonly services: readonly Service[]
}

export interface DeviceContext {
  device: Device
  subscriptions: Subscriptions
}

type DeviceHandler = Handler<DeviceContext & { root: string }>

export const deviceDescription: DeviceHandler = ({ response, device, root }) =>
  sendXml(response, 200, describeDevice(device, new URL(root).pathname))

export const serviceDescription = ofService((service, { response }) => sendXml(response, 200, describeService(service)))

export const subscribe = ofService((service, { subscriptions, request, response }) =>
  subscriptions.subscribe(service, request, response)
)

export const unsubscribe = ofService((service, { subscriptions, request, response }) =>
  subscriptions.unsubscribe(service, request, response)
)

export const control = ofService(async (service, { request, response, root }) => {
  const call = readSoap((await readBody(request, MAX_CALL_BYTES)).toString())
  try {
    if (!call) throw new UpnpError(402, 'The body is not a SOAP call in plain XML')
    const action = Object.hasOwn(service.actions, call.name) ? service.actions[call.name] : undefined
    if (!action) throw new UpnpError(401, 'Invalid Action')
    const answer = await action.run(call, { root, quirks: quirksOf(request.headers) })
    sendXml(response, 200, soapMessage(serviceType(service), `${call.name}Response`, answer))
  } catch (error) {
    if (!(error instanceof UpnpError)) throw error
    sendXml(response, 500, soapFault(error))
  }
})

function ofService(
  answer: (service: Service, call: Call & DeviceContext & { root: string }) => Promise<void> | void
): DeviceHandler {
  return async call => {
    const service = call.device.services.find(({ name }) => name === call.params.service)
    if (service) await answer(service, call)
    else call.next()
  }
}

function describeDevice({ uuid, name, services }: Device, base: string): string {
  const serviceList = services.map(service => {
    const path = base + service.name
    const names = { serviceType: serviceType(service), serviceId: `urn:upnp-org:serviceId:${service.name}` }
    const urls = { SCPDURL: `${path}.xml`, controlURL: `${path}/control`, eventSubURL: `${path}/events` }
    return element('service', {}, elements({ ...names, ...urls }))
  })
  const device = elements({
    deviceType: DEVICE_TYPE,
    friendlyName: name,
    manufacturer: 'playhead',
    modelName: 'playhead',
    modelNumber: packageVersion(),
    UDN: `uuid:${uuid}`,
    'dlna:X_DLNADOC': 'DMS-1.50',
    'sec:ProductCap': SAMSUNG_CAPABILITIES,
    'sec:X_ProductCap': SAMSUNG_CAPABILITIES,
    serviceList
  })
  const namespaces = {
    xmlns: 'urn:schemas-upnp-org:device-1-0',
    'xmlns:dlna': 'urn:schemas-dlna-org:device-1-0',
    'xmlns:sec': SAMSUNG_NAMESPACE
  }
  return xmlDocument(element('root', namespaces, SPEC_VERSION, elements({ device })))
}

/** express's `send` would take the quotes off the charset, which DLNA prescribes. */
function sendXml(response: ServerResponse, status: number, xml: string): void {
  response.writeHead(status, { 'Content-Type': XML_TYPE, 'Content-Length': Buffer.byteLength(xml), EXT: '' }).end(xml)
}
