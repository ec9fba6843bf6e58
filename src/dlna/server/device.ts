import { type Request, type Response, Router } from 'express'
import { packageVersion } from '../../common/package-files.js'
import { KiB } from '../../common/units.js'
import { readBody } from '../../http/request.js'
import { SAMSUNG_NAMESPACE } from '../didl.js'
import { readSoap, soapFault, soapMessage, UpnpError } from '../soap.js'
import { element, elements, XML_TYPE, xmlDocument } from '../xml.js'
import { describeService, type Service, serviceType, SPEC_VERSION } from './service.js'
import type { Subscriptions } from './subscriptions.js'

export const DEVICE_TYPE = 'urn:schemas-upnp-org:device:MediaServer:1'
export const DESCRIPTION_PATH = 'device.xml'
const LONGEST_CALL = 16 * KiB
/** A Samsung set asks for subtitles only of a server that claims this. */
const SAMSUNG_CAPABILITIES = 'smi,DCM10,getMediaInfo.sec,getCaptionInfo.sec'

export interface Device {
  readonly uuid: string
  readonly name: string
  readonly services: readonly Service[]
}

/** The device's description, and each service's description, actions and events. */
export function deviceRouter(device: Device, subscriptions: Subscriptions): Router {
  const router = Router()
  router.get(`/${DESCRIPTION_PATH}`, (request, response) =>
    sendXml(response, 200, describeDevice(device, request.baseUrl))
  )
  for (const service of device.services) {
    const { SCPDURL, controlURL, eventSubURL } = pathsOf(service, '')
    router.get(SCPDURL, (_, response) => sendXml(response, 200, describeService(service)))
    router.post(controlURL, (request, response) => control(service, request, response))
    router.subscribe(eventSubURL, (request, response) => subscriptions.subscribe(service, request, response))
    router.unsubscribe(eventSubURL, (request, response) => subscriptions.unsubscribe(service, request, response))
  }
  return router
}

function pathsOf({ name }: Service, base: string): Record<'SCPDURL' | 'controlURL' | 'eventSubURL', string> {
  return {
    SCPDURL: `${base}/${name}.xml`,
    controlURL: `${base}/${name}/control`,
    eventSubURL: `${base}/${name}/events`
  }
}

function describeDevice({ uuid, name, services }: Device, base: string): string {
  const serviceList = services.map(service => {
    const names = { serviceType: serviceType(service), serviceId: `urn:upnp-org:serviceId:${service.name}` }
    return element('service', {}, elements({ ...names, ...pathsOf(service, base) }))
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

async function control(service: Service, request: Request, response: Response): Promise<void> {
  const call = readSoap((await readBody(request, LONGEST_CALL)).toString())
  try {
    if (!call) throw new UpnpError(402, 'The body is not a SOAP call in plain XML')
    const action = Object.hasOwn(service.actions, call.name) ? service.actions[call.name] : undefined
    if (!action) throw new UpnpError(401, 'Invalid Action')
    const answer = await action.run(call, request)
    sendXml(response, 200, soapMessage(serviceType(service), `${call.name}Response`, answer))
  } catch (error) {
    if (!(error instanceof UpnpError)) throw error
    sendXml(response, 500, soapFault(error))
  }
}

/** express's `send` would take the quotes off the charset, which DLNA prescribes. */
function sendXml(response: Response, status: number, xml: string): void {
  response.writeHead(status, { 'Content-Type': XML_TYPE, 'Content-Length': Buffer.byteLength(xml), EXT: '' }).end(xml)
}
