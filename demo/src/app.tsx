import type { ReactNode } from 'react'
import { Inspector } from './inspector/inspector.js'
import { IssueBrowser } from './issues/issue-browser.js'
import { IssueDetail } from './issues/issue-detail.js'
import { useObservable } from './observable.js'
import { currentPath } from './router.js'
import { currentUser } from './session.js'
import { TopBar } from './top-bar.js'
import { Tour } from './tour.js'
import { NewIssue } from './writes/new-issue.js'
import { UnsentWrites } from './writes/unsent-writes.js'
import './app.css'

export function App(): ReactNode {
  const openId = /^\/issues\/([\w-]+)\/?$/.exec(useObservable(currentPath))?.[1]
  const user = useObservable(currentUser)
  const key = `${user} ${openId}`
  return (
    <div className="app">
      <a className="skip-link" href="#inspector">
        Skip to the cache panel
      </a>
      <TopBar />
      <main className={openId && 'has-detail'}>
        <IssueBrowser openId={openId} />
        {!openId && <Tour />}
        {openId === 'new' && <NewIssue key={key} />}
        {openId && openId !== 'new' && (
          <IssueDetail key={key} id={/^\d+$/.test(openId) ? Number(openId) : openId} />
        )}
        <UnsentWrites />
      </main>
      <Inspector />
    </div>
  )
}
