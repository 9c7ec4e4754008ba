import { type ReactNode, useEffect, useState } from 'react'
import { worker } from '../api.js'
import { formatBytes, shortUrl } from './format.js'

const POLL_MS = 1000
const SHOWN_ENTRIES = 100

type Contents = Awaited<ReturnType<typeof readContents>>

async function readContents() {
  const [entries, stats] = await Promise.all([worker.entries({ limit: SHOWN_ENTRIES }), worker.stats()])
  return { entries, stats }
}

export function Entries(): ReactNode {
  const [contents, setContents] = useState<Contents>()
  const [problem, setProblem] = useState<string>()

  // Polled, because an entry goes stale by the clock, and no event tells of that.
  useEffect(() => {
    async function update(): Promise<void> {
      if (document.hidden) return
      try {
        setContents(await readContents())
        setProblem(undefined)
      } catch (error) {
        setProblem((error as Error).message)
      }
    }
    void worker.ready.then(update)
    const timer = setInterval(update, POLL_MS)
    return () => clearInterval(timer)
  }, [])

  return (
    <section aria-label="Cache entries">
      <header>
        <h2>Cache entries</h2>
        <span className="meta">
          {contents &&
            `${contents.entries.length} of ${contents.stats.entries} · ${formatBytes(contents.stats.bytes)}`}
        </span>
        <button
          type="button"
          className="quiet"
          onClick={() => worker.clear().catch((error) => setProblem(error.message))}
        >
          Clear
        </button>
      </header>
      {problem && <p className="empty">{problem}</p>}
      {contents?.entries.length === 0 && <p className="empty">Nothing is stored for this user.</p>}
      <ul>
        {contents?.entries.map(({ id, url, user, stale, size }) => (
          <li key={id}>
            <code title={url}>
              <b>{user}</b> {shortUrl(url)}
            </code>
            <span className={`badge ${stale ? 'stale' : 'cache'}`}>{stale ? 'stale' : 'fresh'}</span>
            <span className="amount">{formatBytes(size)}</span>
          </li>
        ))}
      </ul>
    </section>
  )
}
