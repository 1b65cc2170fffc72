// How a set of rows is sent, and whether a bulk load, a statement or either may insert it.
import { LARGEST_INTEGERS } from '../../../values/sql-type.js';
import type { Column, RowValues, Table, Target, WriteRules } from '../../port.js';
import { canInlineDefault, slotsInUse, slotsNeedingDefaults } from '../../row-slots.js';
import { SYNTAX } from '../../syntax.js';
import type { BulkFormat } from '../bulk-rows.js';
import { bulkFormat, insertRoute, leavesDefaults, overridesDefaults, passesOverRules } from '../insert-route.js';
import { fitsOneTable } from '../work-tables.js';
import { isTooLongToCopy, isUnbounded, isUsual, usualRow, type UsualRow } from './usual-row.js';

export interface InsertFormat {
  bulk: BulkFormat;
  /** The start of a statement that inserts the sent columns. */
  into: string;
  canBulk: boolean;
  /** A statement can insert the rows, with the same result as a bulk load. */
  canScript: boolean;
  /** That of the identity column, where its values are wanted. */
  keySlot: number | undefined;
  /** Present where any such row can be sent in this format. */
  usual: UsualRow | undefined;
}

/** Whether a statement among many does to this table just what it would do alone, and what a bulk load would. */
export const isPlainTable = ({ isView, hasTriggers, forgivingKeys }: Table): boolean =>
  !isView && !hasTriggers && !forgivingKeys?.length;

/** Whether these slots of the rows can be copied into parameters or a work table. */
export function canCopy(columns: Column[], slots: number[], rows: RowValues[]): boolean {
  return slots.every((slot) => {
    const { name } = columns[slot].type;
    if (name === 'text' || name === 'ntext' || name === 'image' || name === 'sql_variant') return false;
    return !isUnbounded(columns[slot]) || !rows.some((row) => isTooLongToCopy(row[slot]));
  });
}

/** Each integer may need a second column, for a key that is pending. */
export const fitsStage = (sent: Column[]): boolean =>
  fitsOneTable([...sent, ...sent.filter(({ type }) => LARGEST_INTEGERS[type.name])]);

/**
 * Returns `last` if that will do, since a column that comes and goes would otherwise start a step each time. Returns
 * nothing for rows that need more than one bulk load or statement.
 */
export function insertFormat(
  target: Target,
  rows: RowValues[],
  rules: WriteRules,
  keySlot: number | undefined,
  last: InsertFormat | undefined,
): InsertFormat | undefined {
  if (last?.usual && last.keySlot === keySlot && rows.every((row) => isUsual(row, last.usual!))) return last;
  const { columns, table } = target;
  const sentBefore = new Set(last?.bulk.slots);
  const keptNulls = last?.bulk.hints.includes('KEEP_NULLS') ?? false;
  const slots = slotsInUse(target, rows, (slot) => columns[slot].nullable && sentBefore.has(slot));
  const isSameSlots = last?.bulk.slots.length === slots.length && slots.every((slot) => sentBefore.has(slot));
  const { isStaged, splitBy } = insertRoute(target, rows, slots, rules);
  const hasNulls = overridesDefaults(target, rows, slots);
  const defaulted = slotsNeedingDefaults(target, rows, slots);
  const canBulk = !isStaged && splitBy.length === 0 && keySlot === undefined;
  // Identities come back only from a statement, whatever the rules.
  const followsRules =
    keySlot === undefined ? !passesOverRules(target, rules) && !rules.forceTableLock : canReturn(columns[keySlot]);
  const canScript =
    followsRules &&
    isPlainTable(table) &&
    slots.length > 0 &&
    defaulted.every(
      (slot) => !hasNulls && canInlineDefault(columns[slot]) && (!canBulk || isPlainDefault(columns[slot])),
    ) &&
    canCopy(columns, slots, rows) &&
    ((isSameSlots && last.canScript) || fitsStage(slots.map((slot) => columns[slot])));
  if (!canBulk && !canScript) return undefined;
  const keepsNulls = hasNulls || (keptNulls && !leavesDefaults(target, rows, slots));
  const isSame = isSameSlots && keptNulls === keepsNulls && last.keySlot === keySlot;
  if (isSame && last.canBulk === canBulk && last.canScript === canScript) return last;
  const sent = canBulk ? columns : columns.map((column) => ({ ...column, nullable: true }));
  const usual = canScript && !keepsNulls ? usualRow(columns, slots) : undefined;
  const bulk = bulkFormat({ table, columns: sent }, slots, rules, keepsNulls);
  const into = `INSERT INTO ${bulk.table} (${slots.map((slot) => SYNTAX.mssql.name(columns[slot].name)).join(', ')})`;
  return { bulk, into, canBulk, canScript, keySlot, usual };
}

/** To call a user's function, a statement needs a permission that a bulk load does not. */
function isPlainDefault({ defaultSql }: Column): boolean {
  return !defaultSql!.includes('].[');
}

/** Keys are told apart by their order, and passed on as bigint. */
function canReturn({ type, increment = 0, isMasked }: Column): boolean {
  return LARGEST_INTEGERS[type.name] !== undefined && increment > 0 && !isMasked;
}
