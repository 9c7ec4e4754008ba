/** The collections that are cached by their `Cache-Control` alone. */
const BY_THE_RFC = {
  fresh: 'max-age=600',
  varied: 'max-age=600',
  evicted: 'max-age=600',
  brief: 'max-age=1',
  expired: 'max-age=0',
  lenient: 'max-age=1, stale-while-revalidate=600',
  strict: 'no-cache',
  unstored: 'no-store',
  remote: 'no-cache',
  'remote-tenant': 'max-age=1',
  'remote-exposed': 'max-age=600',
}

/** Those whose route has `offline`. A `tenant` answer depends on `X-Tenant` and does not say so in `Vary`. */
export const WITH_OFFLINE = {
  kept: 'max-age=600',
  tenant: 'no-cache',
  'varied-tenant': 'max-age=600',
  secret: 'no-store',
  'remote-kept': 'max-age=0',
}

/** The collections of the soak's API, each with its `Cache-Control`. The `remote` ones are on another origin. */
export const COLLECTIONS = { ...BY_THE_RFC, ...WITH_OFFLINE }

/** The name of a collection. */
export type Collection = keyof typeof COLLECTIONS

/** A read, as far as its answer depends on it. */
export interface Asking {
  url: string
  language: string | undefined
  tenant: string | undefined
}

/** What each row of a body says of that body. It names a language or a tenant only where those choose the answer. */
export interface Label extends Asking {
  user: string
  /** The number of the last write to the item or, for a page of a listing, to any of its items. */
  version: number
}

/** The item that is too large for either memory tier. */
export const LARGE_ITEM = 'large'

/** The shape of every listing. */
export const LISTING = { pages: 3, rowsPerPage: 20 }

/** The `timeoutMs` of the routes with `offline`. */
export const TIMEOUT_MS = 400

/** Where the soak's worker tells the pages how far it has got. */
export const MARKER_CHANNEL = 'soak'

/** The collection of an item (`/api/fresh/1`) or of a page (`/api/fresh?page=1`). */
export const collectionOf = (url: string): Collection => url.split(/[/?]/)[2] as Collection

/** Whether a URL's route has `offline`. */
export const hasOffline = (url: string): boolean => collectionOf(url) in WITH_OFFLINE

/** Whether a URL is on the other origin. */
export const isRemote = (url: string): boolean => collectionOf(url).startsWith('remote')

/** Whether CORS keeps a response's `ETag` and `Vary` from scripts. */
export const hidesHeaders = (url: string): boolean => isRemote(url) && collectionOf(url) !== 'remote-exposed'

/** Where to send a request, given the other origin. */
export const addressOf = (url: string, remoteUrl: string): string => (isRemote(url) ? remoteUrl + url : url)

/** The URL of a page of the listing that shows an item. */
export const pageOf = (url: string, page = 1): string => `/api/${collectionOf(url)}?page=${page}`

/** What the answer to a read must say of it. */
export function variantOf({ url, language, tenant }: Asking): Asking {
  const collection = collectionOf(url)
  return {
    url,
    language: collection === 'varied' ? language : undefined,
    tenant: collection.endsWith('tenant') ? tenant : undefined,
  }
}

/** The `ETag` of a body. On the other origin it is a revision number, which all users and tenants share. */
export const etagOf = ({ url, user, language = '', tenant = '', version }: Label): string =>
  isRemote(url) ? `"${version}"` : `"${user}.${language}.${tenant}.${version}"`

/** The whole body that goes with a label. Every row is the label, so that a mix of two bodies shows. */
export function bodyOf(label: Label): string {
  const rows = label.url.endsWith(LARGE_ITEM) ? 6000 : LISTING.rowsPerPage
  return `[${Array(rows).fill(JSON.stringify(label))}]`
}

/** The latest of some writes, for each URL that shows them. */
export class Versions {
  readonly #latest = new Map<string, number>()

  /** Notes a write to an item. */
  note(url: string, version: number): void {
    for (const shown of [url, `/api/${collectionOf(url)}`])
      this.#latest.set(shown, Math.max(this.of(shown), version))
  }

  /** 0 before any write. */
  of(url: string): number {
    return this.#latest.get(url.replace(/\?.*/, '')) ?? 0
  }
}
