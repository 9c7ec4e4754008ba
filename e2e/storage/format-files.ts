import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'

type BackEnd = 'indexed-db' | 'key-value'

const folderOf = (version: number): URL => new URL(`format-${version}/`, import.meta.url)

/** Saves a back end's records, and never over those of a release. A long repetition becomes `<count*text>`. */
export function saveFormat(version: number, backEnd: BackEnd, records: unknown): void {
  const text = JSON.stringify(records, null, 2).replace(
    /(\w{3,4})\1{1000,}/g,
    (run, unit: string) => `<${run.length / unit.length}*${unit}>`,
  )
  mkdirSync(folderOf(version), { recursive: true })
  writeFileSync(new URL(`${backEnd}.json`, folderOf(version)), `${text}\n`, { flag: 'wx' })
}

/** The records that `saveFormat` was given. */
export function loadFormat(version: number, backEnd: BackEnd): unknown {
  const text = readFileSync(new URL(`${backEnd}.json`, folderOf(version)), 'utf8')
  return JSON.parse(
    text.replace(/<(\d+)\*(\w+)>/g, (_mark, count: string, unit: string) => unit.repeat(+count)),
  )
}
