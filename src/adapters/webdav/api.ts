import * as z from 'zod'
import { operation } from '../../http/api/operation.js'

export const getWebDav = operation({
  summary: "WebDAV's address, and its read-only password where one is needed",
  result: z.object({ url: z.string(), password: z.string().optional() }),
  run: ({ links, access }) => ({ url: `${links.root}dav/`, password: access.readOnlyPassword })
})
