const CREDENTIAL_LIKE = /auth(?!or\b)|token|secret|password|api[-_]?key/

/** Whether a header carries a token against forged requests. Many change with every page. */
export const isCsrfHeader = (name: string): boolean => /csrf|xsrf|requestverificationtoken/.test(name)

/** A guess from a name in lower case. It only ever keeps entries apart, or a value off the disk. */
export const looksLikeCredential = (name: string): boolean =>
  CREDENTIAL_LIKE.test(name) && !isCsrfHeader(name)
