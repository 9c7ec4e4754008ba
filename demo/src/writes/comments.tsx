import { type ReactNode, useState } from 'react'
import { paginate } from 'stillfresh'
import { useList, useOutbox } from 'stillfresh/react'
import { type Comment, MAX_COMMENT_LENGTH } from '../../model.js'
import { api, outbox } from '../api.js'
import { addComment, type ShownIssue } from './changes.js'
import { TextForm } from './text-form.js'

export function Comments({ issue }: { issue: ShownIssue }): ReactNode {
  const [wasAsked, setAsked] = useState(false)
  const hasUnsent = useOutbox(outbox).writes.some(({ url }) => url.endsWith(`/${issue.id}/comments`))
  const isOpen = wasAsked || hasUnsent || typeof issue.id !== 'number'
  const { items, unsent } = useList(
    () => paginate<Comment>(api, ['issues', issue.id, 'comments']),
    [issue.id],
    {
      enabled: isOpen,
      outbox,
      apply: { addAt: 'end' },
    },
  )
  // They stay open once the last has been sent.
  if (isOpen && !wasAsked) setAsked(true)

  return (
    <section className="comments" aria-label="Comments">
      <h3>Comments</h3>
      {!isOpen && (
        <button type="button" onClick={() => setAsked(true)}>
          Show comments
        </button>
      )}
      <ul>
        {items.map(({ id, text }) => (
          <li key={id}>
            {text} {unsent.has(id) && <span className="badge stale">unsent</span>}
          </li>
        ))}
      </ul>
      <TextForm
        label="Your comment"
        action="Comment"
        maxLength={MAX_COMMENT_LENGTH}
        onSubmit={(text) => addComment(issue, text).then(() => setAsked(true))}
      />
    </section>
  )
}
