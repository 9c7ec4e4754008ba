// The two ways to lay writes over a value: as ordinary REST writes, and by the app's own function.
import { isObject, isPlainObject } from '../../base/data.js'
import { pathOf } from '../../base/http/urls.js'
import type { OutboxWrite } from '../outbox.js'
import { createRef, withRefsFilled } from '../references.js'
import type { ListedWrite } from './write-list.js'

/** A write to lay. One that is done has the `data` of its reply. */
export interface Layer extends ListedWrite {
  done?: { data: unknown; at: number } | undefined
  /** The value was read after it, so it is laid only in case the server lags. */
  mayLag?: boolean
}

/** How writes change one value. */
export interface Painter {
  /** Laying some and then the rest gives what laying all does. It runs the app's functions, so it may throw. */
  lay(value: unknown, layers: readonly Layer[]): unknown
  /** Whether it has been seen to care about a write's `state`, `error` and the like. */
  readsProgress: boolean
  /** The id of the last write to a row that it has made, even one that changed nothing, where it can tell. */
  lastWriteTo?(row: unknown): string | undefined
}

/** Where REST writes have to go to show in a value. */
export interface RestTarget {
  /** Its URL, as `plainPath` gives it. */
  path(): string | undefined
  plainPath(url: string): string
  isList: boolean
  takesNewRows: boolean
  idField: string
  addAt: 'start' | 'end'
}

const CONTENT: PropertyKey[] = ['id', 'method', 'url', 'json', 'meta', 'createdAt']

/** A URL with no query, and without what the client's `trailing` adds. */
export const withoutTrailing =
  (trailing = '') =>
  (url: string): string => {
    const path = pathOf(url)
    return trailing && path.endsWith(trailing) ? path.slice(0, -trailing.length) : path
  }

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment)
  } catch {
    return segment
  }
}

/** The row that a `POST` makes. Until its reply has given the id, a ref stands for that, or for a placeholder such as 0. */
export function createdRow(
  { shown: { id, json }, done }: Layer,
  idField: string,
): Record<string, unknown> | undefined {
  if (!isPlainObject(json)) return undefined
  const saved = isPlainObject(done?.data) && idField in done.data ? done.data : undefined
  return { ...json, [idField]: json[idField] || createRef(id, idField), ...saved }
}

/** A row or a value after a `PUT`, a `PATCH` or a `DELETE` of its URL. */
function edit(row: unknown, { shown: { method, json }, done, mayLag }: Layer): unknown {
  if (method === 'DELETE' || row === undefined) return undefined
  // Even a PUT leaves the fields that only the server sets.
  if (!isPlainObject(json) || !isPlainObject(row)) return method === 'PUT' && json !== undefined ? json : row
  if (!mayLag) return { ...row, ...json }
  // What the server has trimmed or does not show here, or a schema has made into something else, is no sign of a lag.
  const saved = { ...json, ...(isPlainObject(done?.data) && done.data) }
  const isComparable = (name: string): boolean =>
    name in row && (row[name] === null || saved[name] === null || typeof row[name] === typeof saved[name])
  return {
    ...row,
    ...Object.fromEntries(
      Object.keys(json).flatMap((name) => (isComparable(name) ? [[name, saved[name]]] : [])),
    ),
  }
}

/** Makes the painter of ordinary REST writes. One pass over the rows serves any number of them. */
export function restPainter(target: RestTarget): Painter {
  const { plainPath, isList, takesNewRows, idField, addAt } = target

  const lastWrites = new WeakMap<object, string>()

  function change(row: unknown, layer: Layer): unknown {
    const changed = layer.shown.method === 'POST' ? (row ?? createdRow(layer, idField)) : edit(row, layer)
    if (isObject(changed) && changed !== row) lastWrites.set(changed, layer.shown.id)
    return changed
  }

  function layOverRows(rows: readonly unknown[], layers: readonly Layer[], path: string): readonly unknown[] {
    const byId = new Map<string, Layer[]>()
    for (const layer of layers) {
      const own = plainPath(layer.shown.url)
      let id: unknown
      if (layer.shown.method === 'POST')
        id = own === path && takesNewRows ? createdRow(layer, idField)?.[idField] : undefined
      else if (own.lastIndexOf('/') === path.length && own.startsWith(path))
        id = decode(own.slice(path.length + 1))
      if (id !== undefined) byId.get(`${id}`)?.push(layer) ?? byId.set(`${id}`, [layer])
    }
    if (!byId.size) return rows
    const kept = rows.flatMap((row) => {
      const id = isObject(row) ? `${Reflect.get(row, idField)}` : ''
      const own = byId.get(id)
      byId.delete(id)
      const changed = own ? own.reduce(change, row) : row
      return own && changed === undefined ? [] : [changed]
    })
    const added = [...byId.values()].flatMap((own) => own.reduce(change, undefined) ?? [])
    return addAt === 'end' ? [...kept, ...added] : [...added.reverse(), ...kept]
  }

  function lay(value: unknown, layers: readonly Layer[]): unknown {
    const path = target.path()
    if (!path) return value
    const isOwn = ({ shown: { method, url } }: Layer): boolean =>
      !isList && method !== 'POST' && plainPath(url) === path
    const own = layers.filter(isOwn)
    const whole = own.reduce(change, value)
    // What came before an edit of the whole value is in that.
    const later = own.length ? layers.slice(layers.indexOf(own.at(-1) as Layer) + 1) : layers
    return Array.isArray(whole) ? layOverRows(whole, later, path) : whole
  }

  return { lay, readsProgress: false, lastWriteTo: (row) => lastWrites.get(row as object) }
}

/** Makes the painter that calls the app's `apply`. */
export function customPainter(apply: (value: unknown, write: OutboxWrite) => unknown): Painter {
  const watch: ProxyHandler<OutboxWrite> = {
    get(write, name) {
      painter.readsProgress ||= Object.hasOwn(write, name) && !CONTENT.includes(name)
      return Reflect.get(write, name)
    },
  }
  function layOne(value: unknown, { shown, done }: Layer): unknown {
    if (value === undefined) return value
    const next = apply(value, new Proxy(shown, watch))
    if (next === undefined && Array.isArray(value)) throw new TypeError('"apply" must return the items')
    // Later writes name the row by its real id from now on.
    return done && shown.method === 'POST' ? withRefsFilled(next, shown.id, done.data) : next
  }
  const painter: Painter = { lay: (value, layers) => layers.reduce(layOne, value), readsProgress: false }
  return painter
}

/** Makes a function that lays writes as the painter does, but only those that were added since its last call. */
export function layIncrementally(painter: Painter): Painter['lay'] {
  let last: { under: unknown; layers: readonly Layer[]; value: unknown } | undefined

  function isAlike(a: Layer, b: Layer | undefined): boolean {
    if (!b || a.mayLag !== b.mayLag || (a.stored.method === 'POST' && a.done?.data !== b.done?.data))
      return false
    if (a.shown === b.shown) return true
    const [one, other] = [a.stored, b.stored]
    return !painter.readsProgress && one.key === other.key && one.url === other.url && one.json === other.json
  }

  return (under, layers) => {
    const start =
      last && last.under === under && last.layers.every((layer, index) => isAlike(layer, layers[index]))
        ? last
        : undefined
    const value = start
      ? painter.lay(start.value, layers.slice(start.layers.length))
      : painter.lay(under, layers)
    last = { under, layers, value }
    return value
  }
}
