import type { ReactNode } from 'react'
import { changeConditions, conditions } from '../conditions.js'
import { useObservable } from '../observable.js'

const KNOBS = [
  { name: 'latencyMs', label: 'API latency', unit: 'ms', values: [0, 250, 1000, 3000] },
  { name: 'maxAge', label: 'API max-age', unit: 's', values: [0, 10, 60, 3600] },
] as const

export function Knobs(): ReactNode {
  const server = useObservable(conditions)
  if (typeof server === 'string') return null
  return (
    <div className="knobs">
      {KNOBS.map(({ name, label, unit, values }) => (
        <label key={name}>
          {label}
          <select
            value={server[name]}
            onChange={(event) => changeConditions({ [name]: Number(event.target.value) })}
          >
            {values.map((value) => (
              <option key={value} value={value}>
                {value} {unit}
              </option>
            ))}
          </select>
        </label>
      ))}
    </div>
  )
}
