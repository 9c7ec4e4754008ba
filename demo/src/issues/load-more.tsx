import { type ReactNode, useEffect, useRef } from 'react'

/** A button that presses itself whenever it is in view, which makes the list endless. */
export function LoadMore({ isLoading, onLoad }: { isLoading: boolean; onLoad(): void }): ReactNode {
  const button = useRef<HTMLButtonElement>(null)

  // A new observer after each page, since the button may never have left the view.
  useEffect(() => {
    if (isLoading || !button.current) return
    const observer = new IntersectionObserver((entries) => entries.at(-1)?.isIntersecting && onLoad())
    observer.observe(button.current)
    return () => observer.disconnect()
  }, [isLoading, onLoad])

  return (
    <button type="button" className="quiet load-more" ref={button} onClick={onLoad}>
      {isLoading ? 'Loading…' : 'Load more'}
    </button>
  )
}
