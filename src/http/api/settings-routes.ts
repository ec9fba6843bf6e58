import type { Router } from 'express'
import { eachSetting } from '../../common/limits.js'
import type { Client, ClientSettings } from '../../engine/index.js'
import { readJson } from './input.js'
import * as requests from './requests.js'
import type { ApiSettings, LimitChoice } from './types.js'
import { limitsOf, orNull } from './views.js'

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
      const changes = await readJson(request, requests.settingChanges)
      const settings = await client.settings()
      await settings.change(eachSetting(name => limitFrom(changes[name])))
      response.json(settingsOf(settings))
    })
}

export function limitFrom(choice: LimitChoice | undefined): number | 'default' | undefined {
  return choice === null ? Infinity : choice
}

function settingsOf(settings: ClientSettings): ApiSettings {
  return {
    saved: settings.areSaved,
    ...eachSetting((name): ApiSettings[typeof name] => {
      const { value, mode, configured } = settings.get(name)
      const source = mode !== 'default' ? 'set' : configured === undefined ? 'default' : 'configured'
      return { value: orNull(value), source, configured: configured === undefined ? undefined : orNull(configured) }
    })
  }
}
