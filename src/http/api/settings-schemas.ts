// Apart from the other schemas, since the page imports their types, and the table needs Node's.
import * as z from 'zod'
import { INPUTS } from '../../common/setting-form.js'
import { eachSetting, type SettingName, SETTINGS, type ValueOf } from '../../settings/table.js'
import { choiceOf, valueOf } from './schemas.js'
import type { ApiSetting } from './types.js'

export const settings = z
  .object({
    saved: z.boolean().describe('Whether changes outlast a restart'),
    ...eachSetting(name => settingOf(valueOf<unknown>(SETTINGS[name].kind)))
  })
  .describe('Rates are bytes a second, and times are seconds')

const anyValue = z.union([z.number(), z.boolean(), z.string()]).nullable()

export const settingsForm = z.object({
  saved: settings.shape.saved,
  fields: z.array(
    z.object({
      name: z.string(),
      section: z.string(),
      label: z.string(),
      input: z.enum(INPUTS),
      atZero: z.string().optional().describe('What 0 does'),
      ...settingOf(anyValue).shape
    })
  )
})

export const settingChanges = z
  .strictObject(eachSetting(name => choiceOf<ValueOf<SettingName>>(SETTINGS[name].kind)))
  .partial()

function settingOf(value: z.ZodType): z.ZodType<ApiSetting<unknown>> & { shape: z.ZodRawShape } {
  return z.object({
    value: value.describe('The one in force; null is no limit'),
    source: z
      .enum(['set', 'configured', 'default'])
      .describe('Set through the API, by a flag or the like, or not at all'),
    configured: value.optional().describe('What a flag, a variable or the config file says')
  })
}
