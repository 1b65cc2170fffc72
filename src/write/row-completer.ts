import { kindOf, type BoundTable, type KeyCopy, type RowKind } from '../bind/bound-plan.js';
import type { Options } from '../options/definition.js';
import type { LineageKind } from '../plan/table-design.js';
import type { Row } from '../records/row.js';
import { addFault, MISSING_VALUE, placeOfRow } from '../records/row-faults.js';
import { warningProblem } from '../report/problem.js';
import type { ProblemList } from '../report/problem-list.js';
import { isPending, type PendingKey } from '../sql/pending-key.js';
import { OWN_VALUES, ValueError, type Converter } from '../values/conversion.js';
import { converterFor } from '../values/converter.js';
import type { Value } from '../values/sql-type.js';
import { newGuid } from './new-guid.js';
import { widthCheck } from './pending-keys.js';

/** What the lineage columns say of the load. */
export interface Lineage {
  loadId: string;
  source: string;
}

/** Gives a finished row what its own nodes could not: keys, constants and lineage. Its sources must be complete. */
export class RowCompleter {
  private readonly lineageConverters: Converter[][];
  private readonly widthChecks = new Map<KeyCopy, (key: Value) => void>();

  constructor(
    tables: BoundTable[],
    private readonly options: Pick<Options, 'keepNulls'>,
    private readonly lineage: Lineage,
    private readonly warnings: ProblemList,
  ) {
    this.lineageConverters = tables.map(({ lineage, columns }) =>
      lineage.map(([, slot]) => converterFor(columns[slot], undefined, OWN_VALUES)),
    );
  }

  complete(row: Row, isUnlinked: boolean): void {
    const kind = kindOf(row);
    const { values } = row;
    const { target, constant } = kind;
    if (!kind.isInverse && !isUnlinked) this.inherit(row);
    if (row.inverse)
      for (const source of row.inverse) for (const copy of kindOf(source).copies) this.copyKey(source, row, copy);
    if (constant && values[constant.slot] === undefined) values[constant.slot] = constant.value;
    for (let at = 0; at < target.lineage.length; at++) {
      const [what, slot] = target.lineage[at];
      if (values[slot] === undefined)
        this.convertInto(row, slot, this.lineageConverters[target.index][at], lineageText(row, what, this.lineage));
    }
    for (const slot of target.generated.imitated) values[slot] ??= newGuid(target.columns[slot]);
    // Under keepAbsent, a row that updates needs no more than its key.
    const toSettle = kind.keepsAbsent ? kind.matchSlots! : kind.mapped;
    if (this.options.keepNulls) this.keepNulls(row, slotsToNull(kind, toSettle, isUnlinked));
    if (target.identitySlot !== undefined) values[target.identitySlot] ??= undefined;
    for (const slot of kind.requiredAtLast)
      if (!kind.keepsAbsent || values[slot] === null || toSettle.includes(slot)) this.require(row, slot);
    // Rows with no key at all would match each other, and all but one would be lost.
    const { matchSlots } = kind;
    if (matchSlots && !row.faults && staysNull(row, matchSlots)) this.fault(row, MISSING_VALUE, matchSlots[0]);
  }

  /** What `complete` left open under `keepAbsent`, for a row that turns out to be new. */
  completeAsNew(row: Row): void {
    const { mapped, requiredAtLast, target } = kindOf(row);
    if (this.options.keepNulls)
      this.keepNulls(
        row,
        mapped.filter((slot) => slot !== target.identitySlot),
      );
    for (const slot of requiredAtLast) this.require(row, slot);
  }

  /** A key that the row's own data gives is kept. */
  inherit(row: Row): void {
    for (const copy of kindOf(row).copies) this.copyKey(row.parent!, row, copy);
  }

  private keepNulls({ values }: Row, slots: number[]): void {
    for (const slot of slots) if (values[slot] === undefined) values[slot] = null;
  }

  private require(row: Row, slot: number): void {
    const value = row.values[slot];
    if (value !== undefined && value !== null) return;
    const { hasDefault, increment } = kindOf(row).target.columns[slot];
    const isMissing = value === null || (!hasDefault && increment === undefined);
    if (isMissing) this.fault(row, MISSING_VALUE, slot);
  }

  /** A slot keeps its first fault. */
  private fault(row: Row, error: ValueError, slot: number, text?: string): void {
    if (row.faults?.some((fault) => fault.slot === slot)) return;
    const { target, path } = kindOf(row);
    addFault(row, error, slot, { path, table: target.label, field: target.fields[slot] }, text);
  }

  private copyKey(source: Row, row: Row, copy: KeyCopy): void {
    const { from, to, convert, fitsUpTo, overrides } = copy;
    const value = source.values[from];
    if (value === undefined || (row.values[to] !== undefined && !overrides)) return;
    const fits = value === null || (typeof value === 'number' && value >= 0 && value <= fitsUpTo);
    if (source === row.parent && row.lateKeys?.includes(from)) this.storeLateKey(row, to);
    else if (!convert || fits) row.values[to] = value;
    else if (isPending(value)) this.passOnPending(value, row, copy);
    else this.convertInto(row, to, convert, keyText(value));
  }

  /** Whether it fits is checked once it is known. */
  private passOnPending(key: PendingKey, row: Row, copy: KeyCopy): void {
    const { widthChecks } = this;
    if (!widthChecks.has(copy)) widthChecks.set(copy, widthCheck(copy, kindOf(row).target));
    key.source.checks.add(widthChecks.get(copy)!);
    row.values[copy.to] = key as never;
  }

  /** As SQLXML does, but with a warning. */
  private storeLateKey(row: Row, slot: number): void {
    const { target, path, index } = kindOf(row);
    const column = { table: target.label, field: target.fields[slot] };
    const message = `${column.table}.${column.field} is NULL, because the parent's key comes after this row. Remove keyOrdering: "legacy" to fill it in.`;
    row.values[slot] = null;
    this.warnings.count(`late ${index} ${slot}`, () =>
      warningProblem('late-key', message, { ...placeOfRow(row), path, ...column }),
    );
  }

  private convertInto(row: Row, slot: number, convert: Converter, text: string): void {
    try {
      row.values[slot] = convert(text);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      this.fault(row, error, slot, text);
    }
  }
}

export function lineageText(row: Row, what: LineageKind, { loadId, source }: Lineage): string {
  if (what === 'source') return row.file ?? source;
  if (what === 'sequence') return String(row.sequence + 1);
  return what === 'loadId' ? loadId : String(row[what]);
}

function slotsToNull({ mapped, copies }: RowKind, toSettle: number[], isUnlinked: boolean): number[] {
  const isLinkedLater = (slot: number): boolean => isUnlinked && copies.some(({ to }) => to === slot);
  return toSettle.filter((slot) => (toSettle === mapped || mapped.includes(slot)) && !isLinkedLater(slot));
}

function staysNull(row: Row, slots: number[]): boolean {
  const { values } = row;
  return slots.every(
    (slot) => values[slot] === null || (values[slot] === undefined && !isFilledByDatabase(kindOf(row).target, slot)),
  );
}

function isFilledByDatabase({ columns }: BoundTable, slot: number): boolean {
  const { increment, uniqueDefault, defaultSql } = columns[slot];
  return (increment ?? uniqueDefault ?? defaultSql) !== undefined;
}

function keyText(value: NonNullable<Value>): string {
  return Buffer.isBuffer(value) ? value.toString('hex') : String(value);
}
