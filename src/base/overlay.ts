/** Lays options over others. An `undefined` one changes nothing. */
export function overlay<Base extends object>(base: Base, options: Partial<Base>): Base {
  return {
    ...base,
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
  }
}

/** An object with only these of another's fields. */
export const pick = <Source, Name extends keyof Source>(
  source: Source,
  names: readonly Name[],
): Pick<Source, Name> => Object.fromEntries(names.map((name) => [name, source[name]])) as Pick<Source, Name>
