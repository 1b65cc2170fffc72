// Tells with little work whether a row changes nothing about how the rows before it are sent.
import type { Column, RowValues } from '../../port.js';

const LONGEST_COPIED_VALUE = 1024 * 1024;
const UNBOUNDED = new Set(['varchar', 'nvarchar', 'varbinary', 'xml']);
const [NOTHING, A_VALUE, NO_LONG_VALUE] = [1, 2, 4];

/** What each slot must hold, as bits. */
export type UsualRow = readonly number[];

export const isUnbounded = ({ type }: Column): boolean => type.length === undefined && UNBOUNDED.has(type.name);

/** Such a value is sent from where it lies, which only a bulk load straight from its row can do. */
export const isTooLongToCopy = (value: RowValues[number]): boolean =>
  ((value as string | undefined)?.length ?? 0) > LONGEST_COPIED_VALUE;

/** It fills no column but those that are sent, and neither needs a default nor overrides one. */
export function usualRow(columns: Column[], sentSlots: number[]): UsualRow {
  const demands = columns.map(() => NOTHING);
  for (const slot of sentSlots) {
    const column = columns[slot];
    demands[slot] = (column.hasDefault || !column.nullable ? A_VALUE : 0) | (isUnbounded(column) ? NO_LONG_VALUE : 0);
  }
  return demands;
}

export function isUsual(row: RowValues, demands: UsualRow): boolean {
  for (let slot = 0; slot < demands.length; slot++) {
    const demand = demands[slot];
    const value = row[slot];
    if (value === undefined ? demand & A_VALUE : demand & NOTHING) return false;
    if (value === null && demand & A_VALUE) return false;
    if (demand & NO_LONG_VALUE && isTooLongToCopy(value)) return false;
  }
  return true;
}
