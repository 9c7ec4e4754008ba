import { type ReactNode, useEffect, useRef } from 'react'
import { useRead } from 'stillfresh/react'
import { api, outbox } from '../api.js'
import { ErrorNotice, Skeleton } from '../notice.js'
import { navigate } from '../router.js'
import { StoredBadge } from '../stored-data.js'
import type { IssueId, ShownIssue } from '../writes/changes.js'
import { Comments } from '../writes/comments.js'
import { IssueEditor } from './issue-editor.js'

export function IssueDetail({ id }: { id: IssueId }): ReactNode {
  const {
    data: issue,
    status,
    error,
    stale,
    unsent,
    confirmedAt,
    refresh,
  } = useRead<ShownIssue>(api, ['issues', id], { restore: true, refreshOnFocus: true, outbox })
  const isNew = typeof id !== 'number'

  // The keyboard follows the view: into the issue, and afterwards back to its row.
  const pane = useRef<HTMLElement>(null)
  useEffect(() => {
    pane.current?.focus()
    return () => {
      if (document.activeElement === document.body) document.getElementById(`issue-${id}`)?.focus()
    }
  }, [id])
  const close = (): void => navigate('/')

  return (
    <article
      className="pane detail"
      aria-label={isNew ? 'New issue' : `Issue ${id}`}
      ref={pane}
      tabIndex={-1}
      onKeyDown={(event) => event.key === 'Escape' && close()}
    >
      <button type="button" className="quiet back" onClick={close}>
        ← Back to the list
      </button>
      {status === 'loading' && !issue && <Skeleton label="Loading the issue" lines={6} />}
      {error && (
        <ErrorNotice error={error} onRetry={refresh}>
          {issue
            ? 'This copy was loaded earlier.'
            : `${isNew ? 'The new issue' : `Issue #${id}`} could not be loaded.`}
        </ErrorNotice>
      )}
      {issue && (
        <>
          <h2>{issue.title}</h2>
          <p className="facts">
            <span className={`badge ${issue.state ?? 'open'}`}>{issue.state ?? 'open'}</span>
            {issue.revision && (
              <span className="meta">
                #{issue.id} · {issue.label} · revision {issue.revision}
              </span>
            )}
            {unsent.size > 0 && <span className="badge stale">unsent</span>}
            {confirmedAt && <StoredBadge confirmedAt={confirmedAt} stale={stale} />}
          </p>
          <IssueEditor issue={issue} />
          {!!issue.steps?.length && <h3>Steps to reproduce</h3>}
          <ol>
            {issue.steps?.map((step) => (
              <li key={step}>{step}</li>
            ))}
          </ol>
          <Comments issue={issue} />
        </>
      )}
    </article>
  )
}
