import type { ReactNode } from 'react'
import { useObservable } from '../observable.js'
import { formatMs, shortUrl } from './format.js'
import { requestLog } from './request-log.js'

export function Requests(): ReactNode {
  const requests = useObservable(requestLog)
  return (
    <section aria-label="Requests">
      <header>
        <h2>Requests</h2>
        <span className="meta">newest first</span>
      </header>
      <ul>
        {requests.map(({ id, method, url, source, timeMs }) => (
          <li key={id}>
            <code title={url}>
              <b>{method}</b> {shortUrl(url)}
            </code>
            <span className={`badge ${source}`}>{source}</span>
            <span className="amount">{formatMs(timeMs)}</span>
          </li>
        ))}
      </ul>
    </section>
  )
}
