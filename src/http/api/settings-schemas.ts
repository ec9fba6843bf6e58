// Apart from the other schemas, since the page imports their types, and the table needs Node's.
import * as z from 'zod'
import type { Kind } from '../../common/kinds.js'
import { eachSetting, type SettingName, SETTINGS, type ValueOf } from '../../settings/table.js'
import { choiceOf, valueOf } from './schemas.js'
import type { ApiSetting } from './types.js'

export const settings = z
  .object({
    saved: z.boolean().describe('Whether changes outlast a restart'),
    ...eachSetting(name => settingOf(SETTINGS[name].kind))
  })
  .describe('Rates are bytes a second, and times are seconds')

export const settingChanges = z
  .strictObject(eachSetting(name => choiceOf<ValueOf<SettingName>>(SETTINGS[name].kind)))
  .partial()

function settingOf(kind: Kind): z.ZodType<ApiSetting<unknown>> {
  return z.object({
    value: valueOf(kind).describe('The one in force; null is no limit'),
    source: z
      .enum(['set', 'configured', 'default'])
      .describe('Set through the API, by a flag or the like, or not at all'),
    configured: valueOf(kind).optional().describe('What a flag, a variable or the config file says')
  })
}
