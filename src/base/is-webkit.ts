/** Only for faults that no test of a feature can show. Other engines that name WebKit give version 537. */
export const isWebKit = (): boolean => /AppleWebKit\/6/.test(globalThis.navigator?.userAgent ?? '')
