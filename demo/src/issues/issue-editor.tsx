import { type ReactNode, useState } from 'react'
import { useWrite } from 'stillfresh/react'
import { type IssueChanges, MAX_TITLE_LENGTH } from '../../model.js'
import { ErrorNotice } from '../notice.js'
import { editIssue, type ShownIssue } from '../writes/changes.js'

export function IssueEditor({ issue }: { issue: ShownIssue }): ReactNode {
  const [draft, setDraft] = useState<string>()

  // Nothing here updates the list or the detail. They lay the outbox's writes over their data, in every tab.
  const { run: save, error } = useWrite((changes: IssueChanges) => editIssue(issue, changes))

  // Once the draft has been saved, the field follows the issue again.
  if (draft === issue.title) setDraft(undefined)

  return (
    <form
      className="editor"
      onSubmit={(event) => {
        event.preventDefault()
        const title = (draft ?? issue.title).trim()
        setDraft(title)
        void save({ title })
      }}
    >
      <label>
        Title
        <input
          required
          maxLength={MAX_TITLE_LENGTH}
          value={draft ?? issue.title}
          onChange={(event) => setDraft(event.target.value)}
        />
      </label>
      <button type="submit" className="primary">
        Save
      </button>
      <button type="button" onClick={() => save({ state: issue.state === 'closed' ? 'open' : 'closed' })}>
        {issue.state === 'closed' ? 'Reopen issue' : 'Close issue'}
      </button>
      {error && <ErrorNotice error={error}>Your change was not saved.</ErrorNotice>}
    </form>
  )
}
