import { type ReactNode, useState } from 'react'
import { useObservable } from '../observable.js'
import { Entries } from './entries.js'
import { formatMs } from './format.js'
import { Knobs } from './knobs.js'
import { requestLog } from './request-log.js'
import { Requests } from './requests.js'
import './inspector.css'

/** What the cache is doing. A side panel on a wide screen, and a drawer on a narrow one. */
export function Inspector(): ReactNode {
  const [isOpen, setOpen] = useState(false)
  const [latest] = useObservable(requestLog)
  return (
    <aside id="inspector" className="inspector" aria-label="Cache panel" tabIndex={-1}>
      <button type="button" className="drawer-handle" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <span>Cache panel</span>
        {latest && (
          <span className={`badge ${latest.source}`}>
            {latest.source} · {formatMs(latest.timeMs)}
          </span>
        )}
      </button>
      <div className="drawer">
        <Knobs />
        <Requests />
        <Entries />
      </div>
    </aside>
  )
}
