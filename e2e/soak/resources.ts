/** The collections of the soak's API, each with its `Cache-Control`. */
export const COLLECTIONS = {
  fresh: 'max-age=600',
  varied: 'max-age=600',
  evicted: 'max-age=600',
  brief: 'max-age=1',
  expired: 'max-age=0',
  lenient: 'max-age=1, stale-while-revalidate=600',
  strict: 'no-cache',
  unstored: 'no-store',
}

/** The name of a collection. */
export type Collection = keyof typeof COLLECTIONS

/** What a body says of itself, in its first line. */
export interface Label {
  url: string
  user: string
  /** Only in the collection that has `Vary: Accept-Language`. */
  language: string | undefined
  /** The number of the last write to the item or, for a list, to any of its items. */
  version: number
}

/** The item that is too large for either memory tier. */
export const LARGE_ITEM = 'large'

/** Where the soak's worker tells the pages how far it has got. */
export const MARKER_CHANNEL = 'soak'

/** The collection of an item (`/api/fresh/1`) or of a list (`/api/fresh?page=1`). */
export const collectionOf = (url: string): Collection => url.split(/[/?]/)[2] as Collection

/** The URL of the list that shows an item. */
export const listOf = (url: string): string => `/api/${collectionOf(url)}?page=1`

/** The `ETag` of a body. */
export const etagOf = ({ user, language = '', version }: Label): string => `"${user}.${language}.${version}"`

/** The whole body that goes with a label. Every line has the label, so that a mix of two bodies shows. */
export function bodyOf(label: Label): string {
  return `${JSON.stringify(label)}\n`.repeat(label.url.endsWith(LARGE_ITEM) ? 6000 : 20)
}

/** The latest of some writes, for each URL that shows them. */
export class Versions {
  readonly #latest = new Map<string, number>()

  /** Notes a write to an item. */
  note(url: string, version: number): void {
    for (const shown of [url, listOf(url)]) this.#latest.set(shown, Math.max(this.of(shown), version))
  }

  /** 0 before any write. */
  of(url: string): number {
    return this.#latest.get(url) ?? 0
  }
}
