// What the shell does, given the facts. Nothing here has a clock, a network or a storage.

/**
 * Who answers a request.
 *
 * - `server`: the server, whatever becomes of it.
 * - `patient`: the server, however long it takes. The copy stands in only if it cannot be reached at all.
 * - `server-first`: the server, and in trouble the copy.
 * - `fresh-copy`: the copy for as long as the host gave it to live, and after that as `server-first`.
 * - `copy`: the copy, if there is one.
 */
export type Plan = 'server' | 'patient' | 'server-first' | 'fresh-copy' | 'copy'

/** Where a tab's page came from, if that matters to its files. */
export type Visit = 'instant' | 'outage' | 'reload'

/** A navigation, in the terms of the table. */
export interface NavigationFacts {
  isNavigation: true
  /** It is excluded, or on a route of its own. */
  belongsToServer: boolean
  /** It may work only once, as a sign-in callback does. */
  isProbablyServers: boolean
  /** The shell has just sent it here from another spelling of its URL, in an outage. */
  isSentOn: boolean
  /** `instant` is set, and the page is stored and has not been withdrawn. */
  hasInstantCopy: boolean
  isReload: boolean
  /** The host would redirect it, or has something there that the shell lacks. */
  isElsewhere: boolean
  /** The build has a page for this very URL. */
  hasOwnPage: boolean
  /** It loads a tab, and not a frame or a download. */
  isTab: boolean
}

/** A request for a file that this build or another may have, in the same terms. */
export interface FileFacts {
  isNavigation: false
  belongsToServer: boolean
  isHashed: boolean
  /** This build has it. */
  isListed: boolean
  hasRange: boolean
  startsWorker: boolean
  visit: Visit | undefined
}

type Row = [when: (given: NavigationFacts | FileFacts) => boolean, plan: Plan]

/** Whether a tab's page came from the device. */
export const isFromDevice = (visit: Visit | undefined): boolean => visit === 'instant' || visit === 'outage'

/** The first row that applies decides. */
// biome-ignore format: a table reads best with one row a line
const TABLE: Row[] = [
  [(r) => r.belongsToServer,                                            'server'],
  [(r) => r.isNavigation && r.isSentOn,                                 'copy'],
  [(r) => r.isNavigation && r.isProbablyServers,                        'patient'],
  // A reload is the user's way to a sign-in proxy that the stored page would hide for good.
  [(r) => r.isNavigation && (r.isReload || r.isElsewhere),              'server-first'],
  [(r) => r.isNavigation && r.hasInstantCopy && (r.hasOwnPage || r.isTab), 'copy'],
  // Safari refuses a whole file in answer to a media element's range.
  [(r) => !r.isNavigation && r.hasRange,                                'server-first'],
  // A page from the device gets its files from there too, so that it runs one build.
  [(r) => !r.isNavigation && isFromDevice(r.visit) && (r.isListed || r.isHashed), 'copy'],
  // A web worker takes its policies from its script's headers, and they must suit those of the host's page.
  [(r) => !r.isNavigation && r.isHashed && (r.startsWorker || r.visit === 'reload'), 'fresh-copy'],
  [(r) => !r.isNavigation && r.isHashed,                                'copy'],
]

/** Who answers a request. */
export const planFor = (facts: NavigationFacts | FileFacts): Plan =>
  TABLE.find(([when]) => when(facts))?.[1] ?? 'server-first'

/** What went wrong with a request. `late` is of its body too, and `failed` is a 5xx or a body that broke. */
export type Trouble = 'unreachable' | 'late' | 'failed'

/**
 * Whether the stored page stands in for a navigation. `hostSpeaks`: the host gives the app's own page, or has
 * something else in the app's place, so this answer is the host's own and no outage.
 */
export function standsIn(plan: Plan, trouble: Trouble | undefined, hostSpeaks: boolean): boolean {
  if (!trouble || plan === 'server') return false
  return trouble === 'unreachable' || (plan !== 'patient' && !hostSpeaks)
}

/** A download that has passed the install's checks, beside the copy that it would replace. */
export interface DownloadFacts {
  isInstall: boolean
  isAsBuilt: boolean
  hasCopy: boolean
  /** Its content and headers are the copy's. */
  isSame: boolean
  isFresh: boolean
}

/** What becomes of a download. `confirm` stores it if the host still serves this build. */
export function fateOf(download: DownloadFacts): 'drop' | 'store' | 'confirm' {
  // Storing a script again costs it the code that the browser has compiled for it.
  if (download.isSame) return download.isFresh ? 'store' : 'drop'
  // The next release's files look like edits.
  return download.isInstall || (download.isAsBuilt && !download.hasCopy) ? 'store' : 'confirm'
}
