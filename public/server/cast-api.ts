import type { ApiCast, CastChanges, CastList, NewCast, RendererList } from '../../src/http/api/cast-schemas.js'
import { getJson, request, sendJson } from './api.js'

export const castApi = {
  search: (signal: AbortSignal): Promise<RendererList> => getJson('api/renderers', { signal }),

  list: (signal: AbortSignal): Promise<CastList> => getJson('api/casts', { signal }),

  start: (cast: NewCast): Promise<ApiCast> => sendJson('POST', 'api/casts', cast),

  change: (id: number, changes: CastChanges): Promise<ApiCast> => sendJson('PATCH', `api/casts/${id}`, changes),

  stop: (id: number): Promise<Response> => request(`api/casts/${id}`, { method: 'DELETE' })
}
