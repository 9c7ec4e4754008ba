const HIDDEN = 'Chromium hides this header from script'
const PARTIAL = 'partial responses are not stored'

/** The required and optimal tests that the worker does not pass, and why. Any other failure fails the run. */
export const KNOWN_FAILURES: Record<string, string> = {
  'headers-store-Clear-Site-Data': HIDDEN,
  'headers-store-Set-Cookie': HIDDEN,
  'headers-store-Set-Cookie2': HIDDEN,
  'partial-store-partial-reuse-partial': PARTIAL,
  'partial-store-partial-reuse-partial-byterange': PARTIAL,
  'partial-store-partial-reuse-partial-absent': PARTIAL,
  'partial-store-partial-reuse-partial-suffix': PARTIAL,
  'partial-store-partial-complete': PARTIAL,
}
