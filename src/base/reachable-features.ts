// Whether the options in use may reach a part of the cache. A generated worker is bundled with a version of this module
// that says `false` where its options cannot, so the minifier leaves that part out.

export const MAY_HAVE_FUNCTION_OPTIONS: boolean = true
export const MAY_BE_SHARED: boolean = true
export const MAY_DEBUG: boolean = true
export const MAY_HAVE_ROUTE_LIMITS: boolean = true
