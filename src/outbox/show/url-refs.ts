// A list or a watcher whose path has a ref reads nothing until that has its value, and then reads the real URL.
import type { SharedOptions } from '../../client/options.js'
import { withNoteOf } from '../../protocol/call-notes.js'
import { OutboxError } from '../errors.js'
import { holdsRef, referredIds, withUrlFilled } from '../references.js'
import type { FinishedWrite, FinishedWrites } from './finished-writes.js'
import type { WriteList } from './write-list.js'

type Transport = NonNullable<SharedOptions['fetch']>

/** Reads a page, through the transport that `through` makes of the client's. */
export type LoadPage = (position: never, read: never) => Promise<{ url?: string | undefined } | undefined>

/** The refs in one URL. */
export interface UrlRefs {
  /** The URL with the values that they have so far. */
  url(): string
  /** Whether one has no value yet. */
  areOpen(): boolean
  /** Why it never will, if that is so. */
  problem(): Error | undefined
  /** A way to read a page, changed so that it goes to the URL with the values. */
  redirect<Load extends LoadPage>(load: Load): Load
}

/** Follows those of a URL, or gives `undefined` if it has none. */
export function followRefs(given: string, list: WriteList, finished: FinishedWrites): UrlRefs | undefined {
  if (!holdsRef(given)) return undefined
  /** They are kept here, since the outbox forgets them in time. */
  const replies = new Map<string, FinishedWrite | undefined>()
  const lost = new OutboxError(
    'reference',
    'The path has a ref to a write that was discarded or is long done, or whose reply lacks that field',
  )

  function replyOf(id: string): FinishedWrite | undefined {
    const reply = replies.get(id) ?? finished.get().find(({ stored }) => stored.id === id)
    replies.set(id, reply)
    return reply
  }

  function fill(url: string): string {
    try {
      return withUrlFilled(url, replyOf)
    } catch {
      return url
    }
  }

  const toRealUrl =
    (transport: Transport): Transport =>
    (request, init) =>
      transport(withNoteOf(request, new Request(fill(request.url), request)), init)

  return {
    url: () => fill(given),
    areOpen: () => holdsRef(fill(given)),
    problem() {
      const [id] = referredIds({ url: fill(given) })
      const write = list.snapshot.writes.find((other) => other.id === id)
      if (write) return write.state === 'failed' ? write.error : undefined
      return finished.areKnown() ? lost : undefined
    },
    redirect<Load extends LoadPage>(load: Load): Load {
      async function loadReal(
        position: never,
        read: { through(own: Transport): Transport },
      ): Promise<unknown> {
        const page = await load(position, {
          ...read,
          through: (own: Transport) => toRealUrl(read.through(own)),
        } as never)
        return page && { ...page, url: page.url && fill(page.url) }
      }
      return loadReal as unknown as Load
    },
  }
}
