/** A request or a response, as the platform has it or as it is stored, with names in lower case. */
export interface Message {
  headers: Headers | Record<string, string | undefined>
}

/** The type of a message's body in lower case and without parameters, or `''`. */
export function mediaType({ headers }: Message): string {
  const field =
    typeof headers.get === 'function'
      ? headers.get('content-type')
      : (headers as Record<string, string | undefined>)['content-type']
  // A comma joins the values of a header that a proxy has added again.
  return /^\s*([^;,\s]*)/.exec(field ?? '')?.[1]?.toLowerCase() ?? ''
}

/** Whether a body is labelled as a web page. */
export const isHtml = (message: Message): boolean =>
  /^(text\/html|application\/xhtml\+xml)$/.test(mediaType(message))

/** Whether a body is labelled as one JSON value. */
export const isJson = (message: Message): boolean => /[/+]json$/.test(mediaType(message))

/** Whether a body is meant to be read as it comes, and may never end. */
export const isStreamed = (message: Message): boolean =>
  /event-stream|ndjson|jsonl|json-seq|multipart\/(x-mixed-replace|mixed)|grpc/.test(mediaType(message))
