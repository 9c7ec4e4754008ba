import type { ReactNode } from 'react'
import { USERS, type User } from '../model.js'
import { changeConditions, conditions, isApiCut } from './conditions.js'
import { useObservable } from './observable.js'
import { Link, navigate } from './router.js'
import { Segments } from './segments.js'
import { currentUser, switchUser } from './session.js'

export function TopBar(): ReactNode {
  const user = useObservable(currentUser)
  const server = useObservable(conditions)
  const isCut = isApiCut(server)

  function signIn(next: User): void {
    navigate('/')
    switchUser(next)
  }

  return (
    <header className="top-bar">
      <h1>
        <Link href="/">
          <img src="/icon.svg" alt="" width="26" height="26" />
          <span>stillfresh</span>
        </Link>
      </h1>
      <Segments label="User" options={USERS} value={user} onChange={signIn} />
      <button
        type="button"
        role="switch"
        className="switch"
        aria-checked={isCut}
        disabled={typeof server === 'string'}
        onClick={() => changeConditions({ offline: !isCut })}
      >
        Offline
      </button>
      <p className="outage" role="status">
        {server === 'unreachable' && 'The server is not running. All that you see comes from this device.'}
        {server !== 'unreachable' &&
          isCut &&
          'The API drops every connection. What you have read still opens.'}
      </p>
    </header>
  )
}
