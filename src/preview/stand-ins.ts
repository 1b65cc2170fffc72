import { hasSteadyDefault } from '../bind/bind-keys.js';
import { DryRunStore } from '../sql/dry-run-store.js';
import type { Column, RowValues, Target } from '../sql/port.js';
import { OWN_VALUES, ValueError } from '../values/conversion.js';
import { converterFor } from '../values/converter.js';
import type { Value } from '../values/sql-type.js';

/** For SQL Server it stands in a CAST. */
const LITERAL = /^(?:CAST\()?\(*(?:(-?[\d.]+)|N?'((?:[^']|'')*)')\)*(?: AS \w+(?:\([\w,]+\))?\))?$/;

/** Values in place of those that only the database knows, so that rows can be linked and compared by them. */
export class StandIns {
  private readonly made = new Map<Column, Set<Value>>();
  private readonly highest = new Map<Column, number>();

  has(column: Column, value: Value): boolean {
    return this.made.get(column)?.has(value) ?? false;
  }

  /** Keeps them apart from the numbers that a row brings itself. */
  avoid({ columns }: Target, row: RowValues): void {
    row.forEach((value, slot) => {
      if (typeof value === 'number' && value > (this.highest.get(columns[slot]) ?? 0))
        this.highest.set(columns[slot], Math.ceil(value));
    });
  }

  async fill(target: Target, rows: RowValues[], slots: number[]): Promise<void> {
    await new DryRunStore().fillDefaults(target, rows, slots);
    for (const slot of slots) {
      const column = target.columns[slot];
      const made = this.made.get(column) ?? new Set();
      this.made.set(column, made);
      for (const row of rows) made.add((row[slot] = literalDefault(column) ?? this.numbered(column, row[slot]!)));
    }
  }

  private numbered(column: Column, anyValue: Value): Value {
    const number = (this.highest.get(column) ?? 0) + 1;
    if (!hasSteadyDefault(column)) this.highest.set(column, number);
    if (column.type.name !== 'uniqueidentifier') return typeof anyValue === 'number' ? number : anyValue;
    return String(anyValue).slice(0, -12) + String(number).padStart(12, '0');
  }
}

/** The value of a default that is a plain number or text. */
export function literalDefault(column: Column): Value | undefined {
  const [, number, text] = LITERAL.exec(column.defaultSql ?? '') ?? [];
  const written = number ?? text?.replaceAll("''", "'");
  try {
    return written === undefined ? undefined : converterFor(column, undefined, OWN_VALUES)(written);
  } catch (error) {
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}
