import { SOURCE_TYPES } from '../quirks.js'
import { UpnpError } from '../../../net/upnp/soap.js'
import type { Service } from './service.js'

const SOURCE = SOURCE_TYPES.map(type => `http-get:*:${type}:*`).join(',')

/** Plain HTTP needs no connection to be prepared, so there is only the standing one, number 0. */
export const connectionManager: Service = {
  name: 'ConnectionManager',
  variables: {
    SourceProtocolInfo: 'string',
    SinkProtocolInfo: 'string',
    CurrentConnectionIDs: 'string',
    A_ARG_TYPE_ConnectionStatus: [
      'OK',
      'ContentFormatMismatch',
      'InsufficientBandwidth',
      'UnreliableChannel',
      'Unknown'
    ],
    A_ARG_TYPE_ConnectionManager: 'string',
    A_ARG_TYPE_Direction: ['Input', 'Output'],
    A_ARG_TYPE_ProtocolInfo: 'string',
    A_ARG_TYPE_ConnectionID: 'i4',
    A_ARG_TYPE_AVTransportID: 'i4',
    A_ARG_TYPE_RcsID: 'i4'
  },
  evented: () => ({ SourceProtocolInfo: SOURCE, SinkProtocolInfo: '', CurrentConnectionIDs: 0 }),
  actions: {
    GetProtocolInfo: {
      out: { Source: 'SourceProtocolInfo', Sink: 'SinkProtocolInfo' },
      run: () => ({ Source: SOURCE, Sink: '' })
    },
    GetCurrentConnectionIDs: { out: { ConnectionIDs: 'CurrentConnectionIDs' }, run: () => ({ ConnectionIDs: 0 }) },
    GetCurrentConnectionInfo: {
      in: { ConnectionID: 'A_ARG_TYPE_ConnectionID' },
      out: {
        RcsID: 'A_ARG_TYPE_RcsID',
        AVTransportID: 'A_ARG_TYPE_AVTransportID',
        ProtocolInfo: 'A_ARG_TYPE_ProtocolInfo',
        PeerConnectionManager: 'A_ARG_TYPE_ConnectionManager',
        PeerConnectionID: 'A_ARG_TYPE_ConnectionID',
        Direction: 'A_ARG_TYPE_Direction',
        Status: 'A_ARG_TYPE_ConnectionStatus'
      },
      run: call => {
        if (call.field('ConnectionID') !== '0') throw new UpnpError(706, 'Invalid connection reference')
        return {
          RcsID: -1,
          AVTransportID: -1,
          ProtocolInfo: '',
          PeerConnectionManager: '',
          PeerConnectionID: -1,
          Direction: 'Output',
          Status: 'OK'
        }
      }
    }
  }
}
