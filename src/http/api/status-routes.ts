import { EventFeed } from './event-feed.js'
import { operation } from './operation.js'
import * as requests from './requests.js'
import * as schemas from './schemas.js'
import { statusOf } from './views.js'

export const getStatus = operation({
  summary: 'Version, totals, limits, and the route that traffic takes',
  result: schemas.status,
  run: ({ app }) => statusOf(app.client)
})

export const listen = operation({
  summary: 'Server-sent events, whose names and data are in the Events schema',
  query: requests.eventsQuery,
  result: 'text/event-stream',
  run: ({ app, response, query }) => app.parts.get(EventFeed).listen(response, query)
})
