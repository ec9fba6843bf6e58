export type Method = 'pmp' | 'upnp'

/** A job for the worker. It answers with the method that worked, if any did. */
export interface MappingRequest {
  action: 'map' | 'unmap'
  port: number
  protocols: ('TCP' | 'UDP')[]
  methods: Method[]
  leaseSeconds: number
}
