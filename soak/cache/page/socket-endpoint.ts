import type { Endpoint } from 'comlink'

/** What a browser's `WebSocket` and Node's have in common. */
interface Socket {
  send(text: string): void
  addEventListener(type: 'message', listener: (event: { data: unknown }) => void): void
}

/** Lets comlink talk over a WebSocket, which unlike a `fetch` neither passes through the worker nor wakes it. */
export function socketEndpoint(socket: Socket): Endpoint {
  const messages = new EventTarget()
  socket.addEventListener('message', ({ data }) => {
    messages.dispatchEvent(new MessageEvent('message', { data: JSON.parse(`${data}`) }))
  })
  return Object.assign(messages, { postMessage: (message: unknown) => socket.send(JSON.stringify(message)) })
}
