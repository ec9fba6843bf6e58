// State is read on the start-up path, where loading a schema library would cost more than all the reading.

export type Guard<T> = (value: unknown) => value is T

export const isString = (value: unknown): value is string => typeof value === 'string'
export const isBoolean = (value: unknown): value is boolean => typeof value === 'boolean'
export const isAmount = (value: unknown): value is number => typeof value === 'number' && value >= 0
export const isIndex = (value: unknown): value is number => isAmount(value) && Number.isSafeInteger(value)
export const isInfoHash = (value: unknown): value is string => isString(value) && /^[0-9a-f]{40}$/.test(value)

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null
}

export function oneOf<const T extends string>(...choices: T[]): Guard<T> {
  return (value): value is T => choices.some(choice => choice === value)
}

export function either<A, B>(isA: Guard<A>, isB: Guard<B>): Guard<A | B> {
  return value => isA(value) || isB(value)
}

export function optional<T>(guard: Guard<T>): Guard<T | undefined> {
  return value => value === undefined || guard(value)
}

export function listOf<T>(guard: Guard<T>): Guard<T[]> {
  return (value): value is T[] => Array.isArray(value) && value.every(guard)
}

export function shaped<T>(fields: { [Name in keyof T]-?: Guard<T[Name]> }): Guard<T> {
  const guards = Object.entries<Guard<unknown>>(fields)
  return (value): value is T => isObject(value) && guards.every(([name, guard]) => guard(value[name]))
}
