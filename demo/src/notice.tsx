import type { ReactNode } from 'react'
import { NetworkError, StatusError } from 'stillfresh'

/** Words for a failed request. The error's own message is written for developers. */
function explain(error: Error): string {
  if (error instanceof NetworkError) return 'You are offline.'
  if (!(error instanceof StatusError)) return 'Something went wrong.'
  return (error.body as { message?: string } | undefined)?.message ?? `The server answered ${error.status}.`
}

interface Props {
  error: Error
  /** What could not be done. */
  children: ReactNode
  onRetry?: () => void
}

export function ErrorNotice({ error, children, onRetry }: Props): ReactNode {
  const isMissing = error instanceof StatusError && error.status === 404
  return (
    <div className={error instanceof NetworkError ? 'notice offline' : 'notice'} role="alert">
      <p>
        <strong>{explain(error)}</strong> {children}
      </p>
      {onRetry && !isMissing && (
        <button type="button" onClick={onRetry}>
          Try again
        </button>
      )}
    </div>
  )
}

export function StaleBadge(): ReactNode {
  return (
    <span className="badge stale" title="A stored copy that the server has not confirmed">
      Stale
    </span>
  )
}

export function Skeleton({ label, lines }: { label: string; lines: number }): ReactNode {
  return (
    <div className="skeleton" role="progressbar" aria-label={label} style={{ height: `${lines * 2}rem` }} />
  )
}
