import type { CacheEvent } from '../protocol/events.js'

/** Two counts, either of which goes up when something must leave the screen. */
export class UserChanges {
  /** For what was read on this device. */
  all = 0
  /** For what the server rendered. */
  sinceRender = 0
  /** The first user that a page names is the one it was rendered for. */
  renderedFor: string | undefined

  readonly hear = (event: CacheEvent): void => {
    if (event.type !== 'reset') return
    this.all++
    if (this.sinceRender || event.user !== this.renderedFor) this.sinceRender++
  }
}

/** Those of all the page's caches together, for a transport that does not show which one it has. */
export const changesInAnyCache = /* @__PURE__ */ new UserChanges()
