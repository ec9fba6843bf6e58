import { type Audience, didl } from '../didl.js'
import { type Arguments, UpnpError } from '../../../net/upnp/soap.js'
import { element, type XmlNode } from '../../../net/upnp/xml.js'
import { type Folders, ROOT_ID } from './folders.js'
import type { Service } from './service.js'

const BROWSE_FLAGS = ['BrowseMetadata', 'BrowseDirectChildren']

/** Samsung's sets ask where each kind of media starts, and show nothing without an answer. */
const SAMSUNG_FEATURES = element(
  'Features',
  { xmlns: 'urn:schemas-upnp-org:av:avs' },
  element(
    'Feature',
    { name: 'samsung.com_BASICVIEW', version: 1 },
    ['audio', 'video', 'image'].map(kind => element('container', { id: ROOT_ID, type: `object.item.${kind}Item` }))
  )
).xml

export function contentDirectory(folders: Folders): Service {
  /** `Filter` and `SortCriteria` are passed over: every field is given, in viewing order. */
  async function browse(call: XmlNode, audience: Audience): Promise<Arguments> {
    const [id, flag] = [call.field('ObjectID'), call.field('BrowseFlag')]
    if (!BROWSE_FLAGS.includes(flag)) throw invalidArguments()
    const start = countIn(call, 'StartingIndex')
    const page = { start, end: start + (countIn(call, 'RequestedCount') || Infinity) }
    const listing = await (flag === 'BrowseMetadata'
      ? folders.describe(id, audience)
      : folders.list(id, page, audience))
    if (!listing) throw new UpnpError(701, 'No such object')
    const { objects, total } = listing
    return { Result: didl(objects), NumberReturned: objects.length, TotalMatches: total, UpdateID: folders.updateId }
  }

  return {
    name: 'ContentDirectory',
    variables: {
      SystemUpdateID: 'ui4',
      ContainerUpdateIDs: 'string',
      SearchCapabilities: 'string',
      SortCapabilities: 'string',
      A_ARG_TYPE_ObjectID: 'string',
      A_ARG_TYPE_BrowseFlag: BROWSE_FLAGS,
      A_ARG_TYPE_Filter: 'string',
      A_ARG_TYPE_Index: 'ui4',
      A_ARG_TYPE_Count: 'ui4',
      A_ARG_TYPE_SortCriteria: 'string',
      A_ARG_TYPE_Result: 'string',
      A_ARG_TYPE_UpdateID: 'ui4',
      A_ARG_TYPE_Featurelist: 'string',
      A_ARG_TYPE_PosSec: 'ui4'
    },
    evented: () => ({
      SystemUpdateID: folders.updateId,
      ContainerUpdateIDs: folders.lastChanged.map(id => `${id},${folders.updateId}`).join(',')
    }),
    actions: {
      Browse: {
        in: {
          ObjectID: 'A_ARG_TYPE_ObjectID',
          BrowseFlag: 'A_ARG_TYPE_BrowseFlag',
          Filter: 'A_ARG_TYPE_Filter',
          StartingIndex: 'A_ARG_TYPE_Index',
          RequestedCount: 'A_ARG_TYPE_Count',
          SortCriteria: 'A_ARG_TYPE_SortCriteria'
        },
        out: {
          Result: 'A_ARG_TYPE_Result',
          NumberReturned: 'A_ARG_TYPE_Count',
          TotalMatches: 'A_ARG_TYPE_Count',
          UpdateID: 'A_ARG_TYPE_UpdateID'
        },
        run: browse
      },
      GetSystemUpdateID: { out: { Id: 'SystemUpdateID' }, run: () => ({ Id: folders.updateId }) },
      GetSearchCapabilities: { out: { SearchCaps: 'SearchCapabilities' }, run: () => ({ SearchCaps: '' }) },
      GetSortCapabilities: { out: { SortCaps: 'SortCapabilities' }, run: () => ({ SortCaps: '' }) },
      X_GetFeatureList: {
        out: { FeatureList: 'A_ARG_TYPE_Featurelist' },
        run: () => ({ FeatureList: SAMSUNG_FEATURES })
      },
      // Samsung's sets send this at each stop, in seconds or in milliseconds by the model. So it is not believed.
      X_SetBookmark: { in: { ObjectID: 'A_ARG_TYPE_ObjectID', PosSecond: 'A_ARG_TYPE_PosSec' }, run: () => ({}) }
    }
  }
}

/** One that is left out is 0. */
function countIn(call: XmlNode, name: string): number {
  const text = call.field(name)
  if (!/^\d{0,10}$/.test(text)) throw invalidArguments()
  return Number(text)
}

function invalidArguments(): UpnpError {
  return new UpnpError(402, 'Invalid Args')
}
