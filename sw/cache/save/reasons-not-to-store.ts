import { readyToClone } from '../../../src/base/http/cloning.js'
import { mediaType } from '../../../src/base/http/media-types.js'
import { cancelBody, withUrl } from '../../../src/base/http/responses.js'
import { MAY_HAVE_FUNCTION_OPTIONS } from '../../../src/base/reachable-features.js'
import { isCleanGraphReply, isGraphUrl } from '../../controller/graphql.js'
import { answersWrite } from '../../controller/posts.js'
import { isReadByRouteAlone } from '../incoming-request.js'
import type { Fetched } from '../network/send.js'
import { copyOfRequest, type Read } from '../read/lookup.js'

/** Why a response is over the size limit, where its headers tell. */
export function whyTooLarge({ method, settings }: Read, { headers }: Fetched): string | undefined {
  const isTooLarge = method !== 'HEAD' && Number(headers['content-length']) > settings.maxEntryBytes
  return isTooLarge ? 'too-large: see maxEntryBytes' : undefined
}

/** Why the response to a POST that was taken for a read must not answer the next one. */
export function whyNoRead(read: Read, fetched: Fetched): string | undefined {
  return isReadByRouteAlone(read) && answersWrite(fetched)
    ? 'write: its response shows that it is no read'
    : undefined
}

/** Why the options that look into a body object to storing it. */
export async function whyBodyIsRefused(read: Read, fetched: Fetched): Promise<string | undefined> {
  const { bodyKey, shouldStore } = read.settings
  const isGraphReply = bodyKey === 'graphql' && (read.body || isGraphUrl(read.url))
  if (isGraphReply && !isCleanGraphReply(await readJson(read, fetched))) {
    return 'graphql: the reply has errors, or no data'
  }
  if (!MAY_HAVE_FUNCTION_OPTIONS || !shouldStore) return undefined
  const copy = copyOfResponse(read, fetched)
  try {
    return (await shouldStore(copyOfRequest(read), copy)) ? undefined : 'should-store: it said no'
  } catch (error) {
    console.error(error)
    return 'should-store: it threw'
  } finally {
    // An unread copy would hold the whole body in memory.
    cancelBody(copy)
  }
}

async function readJson(read: Read, fetched: Fetched): Promise<unknown> {
  if (!mediaType(fetched).endsWith('json')) return undefined
  const copy = copyOfResponse(read, fetched)
  return copy.json().catch(() => undefined)
}

function copyOfResponse({ retained }: Read, fetched: Fetched): Response {
  fetched.response = readyToClone(fetched.response)
  const copy = withUrl(fetched.response.clone(), fetched.response.url)
  retained.push(copy)
  return copy
}
