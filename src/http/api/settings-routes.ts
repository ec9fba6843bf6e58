import type { Router } from 'express'
import type { Client, ClientSettings } from '../../engine/index.js'
import { eachSetting } from '../../settings/table.js'
import { readJson } from './input.js'
import * as requests from './requests.js'
import * as settingSchemas from './settings-schemas.js'
import type { ApiSetting } from './types.js'
import { limitsOf } from './views.js'

export function addSettingsRoutes(router: Router, client: Client): void {
  router.patch('/limits', async (request, response) => {
    const { download, upload } = await readJson(request, requests.limitChanges)
    const settings = await client.settings()
    await settings.change({ downloadLimit: limitFrom(download), uploadLimit: limitFrom(upload) })
    response.json(limitsOf(client.limits))
  })

  router
    .route('/settings')
    .get(async (_, response) => {
      response.json(settingsOf(await client.settings()))
    })
    .patch(async (request, response) => {
      const changes = await readJson(request, settingSchemas.settingChanges)
      const settings = await client.settings()
      await settings.change(eachSetting(name => limitFrom(changes[name])))
      response.json(settingsOf(settings))
    })
}

export function limitFrom<Choice>(choice: Choice | null): Choice | number {
  return choice === null ? Infinity : choice
}

function settingsOf(settings: ClientSettings): object {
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
