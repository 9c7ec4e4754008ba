// The top page. It holds a frame for each peer, asks the runner for the next task, and sends back its result.
import { type Remote, windowEndpoint, wrap } from 'comlink'

type Frame = Remote<Record<string, (...args: unknown[]) => unknown>>

const frames = new Map<string, Frame>()

async function frameAt(url: string): Promise<{ frame: Frame }> {
  if (!frames.has(url)) {
    const element = Object.assign(document.createElement('iframe'), { src: url })
    await new Promise((resolve) => document.body.appendChild(element).addEventListener('load', resolve))
    frames.set(url, wrap(windowEndpoint(element.contentWindow as Window)))
  }
  return { frame: frames.get(url) as Frame }
}

async function relay(outcome: object): Promise<void> {
  const { url, task, args } = await (
    await fetch('/next', { method: 'POST', body: JSON.stringify(outcome) })
  ).json()
  const { frame } = await frameAt(url)
  Promise.resolve(frame[task]?.(...args)).then(
    (result) => relay({ result }),
    (error: Error) => relay({ error: error.message }),
  )
}

relay({})
