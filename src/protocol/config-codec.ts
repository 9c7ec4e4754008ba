import { checkWorkerOptions, type WorkerConfig } from './settings.js'

/** The query parameter of the ready-built script's URL that holds its options. */
export const CONFIG_PARAM = 'config'

/** Checks a worker's options and writes them as text. `remedy` says where a function can go instead. */
export function encodeConfig(owner: string, config: WorkerConfig, remedy: string): string {
  const text = JSON.stringify(config, (name, value) => {
    if (typeof value === 'function' || (name === 'storage' && value)) {
      throw new TypeError(`${owner}: "${name}" cannot be serialised. ${remedy}`)
    }
    if (value instanceof RegExp) return { $regExp: [value.source, value.flags] }
    return value === Infinity ? Number.MAX_SAFE_INTEGER : value
  })
  checkWorkerOptions(owner, config)
  return text
}

/** Reads what `encodeConfig` wrote. */
export function decodeConfig(text: string): WorkerConfig {
  return JSON.parse(text, (_name, value) =>
    value?.$regExp ? new RegExp(value.$regExp[0], value.$regExp[1]) : value,
  )
}
