import type { Audience } from '../didl.js'
import type { Arguments } from '../../../net/upnp/soap.js'
import { element, elements, type Markup, xmlDocument, type XmlNode } from '../../../net/upnp/xml.js'

/** A type, or the strings that are allowed. */
type Variable = 'string' | 'ui4' | 'i4' | readonly string[]

export interface Action {
  /** The state variable that gives each argument its type. */
  in?: Record<string, string>
  out?: Record<string, string>
  /** Gives the arguments of `out`, in its order. It refuses with an UpnpError. */
  run(call: XmlNode, audience: Audience): Arguments | Promise<Arguments>
}

/** One declaration, from which a UPnP service is both described and run. */
export interface Service {
  readonly name: string
  readonly variables: Record<string, Variable>
  readonly actions: Record<string, Action>
  /** The variables that subscribers are told of, as they stand. */
  evented(): Arguments
}

export const SPEC_VERSION = element('specVersion', {}, elements({ major: 1, minor: 0 }))

export function serviceType({ name }: Service): string {
  return `urn:schemas-upnp-org:service:${name}:1`
}

export function describeService(service: Service): string {
  const evented = service.evented()
  const actionList = Object.entries(service.actions).map(([name, action]) => {
    const argumentList = [...describeArguments('in', action), ...describeArguments('out', action)]
    return element('action', {}, elements({ name, argumentList }))
  })
  const serviceStateTable = Object.entries(service.variables).map(([name, type]) =>
    element('stateVariable', { sendEvents: name in evented ? 'yes' : 'no' }, elements({ name, ...describeType(type) }))
  )
  const content = [SPEC_VERSION, elements({ actionList, serviceStateTable })]
  return xmlDocument(element('scpd', { xmlns: 'urn:schemas-upnp-org:service-1-0' }, content))
}

function describeArguments(direction: 'in' | 'out', action: Action): Markup[] {
  return Object.entries(action[direction] ?? {}).map(([name, relatedStateVariable]) =>
    element('argument', {}, elements({ name, direction, relatedStateVariable }))
  )
}

function describeType(type: Variable): Record<string, string | Markup[]> {
  if (typeof type === 'string') return { dataType: type }
  return { dataType: 'string', allowedValueList: type.map(value => element('allowedValue', {}, value)) }
}
