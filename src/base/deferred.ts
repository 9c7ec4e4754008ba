/** A promise, with the function that resolves it. The oldest supported browsers lack `Promise.withResolvers`. */
export function deferred<Value = void>(): [promise: Promise<Value>, resolve: (value: Value) => void] {
  let resolve!: (value: Value) => void
  const promise = new Promise<Value>((settle) => {
    resolve = settle
  })
  return [promise, resolve]
}
