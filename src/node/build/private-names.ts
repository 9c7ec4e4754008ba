/**
 * The property names that a generated worker may shorten. None may ever be stored, cross to a page, be an option or belong
 * to the platform, and private-names.test.ts looks for that. One that is missing here only costs bytes.
 */
export const PRIVATE_NAMES: string[] = `
  abandon abandoned addedHeader answeredCalls appPage arrivedAt askPage askPages beginVisit beingRead belongsToServer
  browserCopies collections confirmation customKey deleteEntries deleteWhere directives doubtsHtml endStreams endWith
  engine entryUrl eraseUserData failedRead fetchOffRoute findRoute forBody forHeaders forced forwarded giveWay
  goesToBrowser hangingOrigins hasArrived hasCopy hasCredentials hasInstantCopy hasOwnPage hasRange hasStarted hasText
  hasTimedOut hiddenCookies htmlForData ignoredParam ignoresOrder invalidateHere invalidateQuietly invalidations
  invalidator isAsBuilt isDown isElsewhere isEnough isFresh isHanging isHashed isInstall isListed isNavigation
  isOverdue isProbablyServers isReload isRepeating isSentOn isSilent isUnconfirmed isWhole journal knownUser
  lastCommit lastReads mayBeCopy mayBeRemembered missedBy nextUseTime noteCommit noteInvalidation noteTimeout noteUse
  noteWrite omitsCookies onCancel onChunk onEvicted onOutages onProgress onRedirect originStatus otherCaches overdue
  overdueAt persistedKey positions postponed preflightChecks provenance queues readAhead readUrl received releaseAt
  remaining renewed retained runOverdue searchRule sharedRequests silenceMs stalledLookups startTurn startsWorker
  timedOut totalMs trouble validating validators variants verdict viaBrowserCache warnings wasSilent watchOnly
`
  .trim()
  .split(/\s+/)

/** Matches just those. */
export const IS_PRIVATE_NAME: RegExp = new RegExp(`^(${PRIVATE_NAMES.join('|')})$`)
