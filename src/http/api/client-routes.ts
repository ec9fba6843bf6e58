// The client as a whole: its status, its events and its settings.
import type * as z from 'zod'
import type { ClientSettings } from '../../engine/index.js'
import { eachSetting, SETTING_NAMES, SETTINGS } from '../../settings/table.js'
import { EventFeed } from './event-feed.js'
import { operation } from './operation.js'
import * as requests from './requests.js'
import * as schemas from './schemas.js'
import * as settingSchemas from './settings-schemas.js'
import type { ApiSetting } from './types.js'
import { limitsOf, statusOf } from './views.js'

export const getStatus = operation({
  summary: 'Version, totals, limits, and the route that traffic takes',
  result: schemas.status,
  run: ({ app }) => statusOf(app)
})

export const listen = operation({
  summary: 'Server-sent events, whose names and data are in the Events schema',
  query: requests.eventsQuery,
  result: 'text/event-stream',
  run: ({ app, response, query }) => app.parts.get(EventFeed).listen(response, query)
})

export const changeLimits = operation({
  summary: 'Change the rate limits, which are saved like the settings; null is no limit',
  body: requests.limitChanges,
  result: schemas.limits,
  async run({ app: { client }, body }) {
    const { download, upload } = await body()
    const settings = await client.settings()
    await settings.change({ downloadLimit: limitFrom(download), uploadLimit: limitFrom(upload) })
    return limitsOf(client.limits)
  }
})

export const getSettings = operation({
  summary: 'Each setting that can be changed, and where it comes from',
  result: settingSchemas.settings,
  run: async ({ app }) => settingsOf(await app.client.settings())
})

export const getSettingsForm = operation({
  summary: 'The same, as the fields of a form',
  result: settingSchemas.settingsForm,
  async run({ app }) {
    const all = settingsOf(await app.client.settings())
    return {
      saved: all.saved,
      fields: SETTING_NAMES.map(name => ({ name, ...SETTINGS[name].changeable, ...all[name] }))
    }
  }
})

export const changeSettings = operation({
  summary: 'Change settings: each is a value, null for no limit, or "default"',
  body: settingSchemas.settingChanges,
  result: settingSchemas.settings,
  async run({ app, body }) {
    const changes = await body()
    const settings = await app.client.settings()
    await settings.change(eachSetting(name => limitFrom(changes[name])))
    return settingsOf(settings)
  }
})

export function limitFrom<Choice>(choice: Choice | null): Choice | number {
  return choice === null ? Infinity : choice
}

function settingsOf(settings: ClientSettings): z.infer<typeof settingSchemas.settings> {
  return {
    saved: settings.areSaved,
    ...eachSetting((name): ApiSetting<unknown> => {
      const { value, mode, configured } = settings.get(name)
      const source = mode !== 'default' ? 'set' : configured === undefined ? 'default' : 'configured'
      // JSON writes Infinity as null.
      return { value, source, configured }
    })
  }
}
