/** Only for faults that no test of a feature can show. Other engines that name WebKit give version 537. */
export const isWebKit = (): boolean => /AppleWebKit\/6/.test(globalThis.navigator?.userAgent ?? '')

/** Whether the browser knows that it is offline. Then no failure is a host's fault. */
export const isOffline = (): boolean => globalThis.navigator?.onLine === false
