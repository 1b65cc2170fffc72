import { slotOf } from '../bind/bind-tables.js';
import { RowsRefused } from '../sql/port.js';
import type { DeletedRows, Descent, KeyMatch, KeyQuestion, RowStore, RowUpdate, RowValues } from '../sql/port.js';
import type { Table, Target } from '../sql/port.js';
import { SqliteSpool } from '../sql/sqlite/sqlite-spool.js';
import { literalDefault, StandIns } from './stand-ins.js';

/** Tables in memory that start empty, and that know their unique keys and no other constraint. */
export class EmptyTables implements RowStore {
  /** One batch has nothing to wait for, so this is never opened. */
  readonly spool = new SqliteSpool();
  readonly batchBytes = Infinity;
  readonly standIns = new StandIns();
  private readonly rows = new Map<Table, Set<RowValues>>();
  /** The last row to have each unique key, which may have gone since. */
  private readonly holders = new Map<string, RowValues>();

  constructor(
    private readonly targets: Target[],
    readonly nullsAreEqual: boolean,
  ) {
    for (const { table } of targets) this.rows.set(table, new Set());
  }

  holds({ table }: Target, row: RowValues): boolean {
    return this.rows.get(table)!.has(row);
  }

  async insert(target: Target, rows: RowValues[]): Promise<void> {
    const taken = new Set<string>();
    for (const row of rows) {
      for (const [names, key] of this.uniqueKeysOf(target, row)) {
        if (taken.has(key) || this.holds(target, this.holders.get(key) ?? []))
          throw new RowsRefused('duplicate-key', `An earlier row of the file has the same ${names.join(' and ')}`);
        taken.add(key);
      }
    }
    for (const row of rows) this.add(target, row);
  }

  async insertForKeys(target: Target, rows: RowValues[], keySlots: number[]): Promise<void> {
    await this.insert(target, rows);
    await this.fillDefaults(target, rows, keySlots);
  }

  fillDefaults(target: Target, rows: RowValues[], slots: number[]): Promise<void> {
    return this.standIns.fill(target, rows, slots);
  }

  async match(target: Target, rows: RowValues[], { keySlots, wantedSlots }: KeyQuestion): Promise<KeyMatch[]> {
    const stored = this.byKey(target, keySlots);
    const firsts = new Map<string, number>();
    return rows.map((values, row) => {
      const key = keyOf(target, values, keySlots);
      const old = stored.get(key);
      if (!firsts.has(key)) firsts.set(key, row);
      const found = old && { values: wantedSlots.map((slot) => old[slot] ?? null), hasOtherLink: false };
      return { row, first: firsts.get(key)!, stored: found };
    });
  }

  /** The new row takes the place of the old, and gets from it what the update leaves alone. */
  async update(target: Target, rows: RowValues[], update: RowUpdate): Promise<DeletedRows> {
    const { keySlots, setSlots, keepsAbsent, replacedUnder } = update;
    const byKey = this.byKey(target, keySlots);
    for (const row of rows) {
      const old = byKey.get(keyOf(target, row, keySlots));
      if (!old || old === row) continue;
      this.deleteBelow(target, old, replacedUnder?.(row) ?? []);
      for (const slot of target.columns.keys())
        if (!setSlots.includes(slot) || (keepsAbsent && row[slot] === undefined)) row[slot] = old[slot];
      this.rows.get(target.table)!.delete(old);
      this.add(target, row);
    }
    return new Map();
  }

  private add(target: Target, row: RowValues): void {
    this.rows.get(target.table)!.add(row);
    for (const [, key] of this.uniqueKeysOf(target, row)) this.holders.set(key, row);
  }

  private uniqueKeysOf(target: Target, row: RowValues): [names: string[], key: string][] {
    return target.table.uniqueKeys.flatMap((names, at) => {
      const slots = names.map((name) => slotOf(target, name));
      const key = (): string => `${this.targets.indexOf(target)} ${at} ${keyOf(target, row, slots)}`;
      return this.hasKey(target, row, slots) ? [[names, key()]] : [];
    });
  }

  private deleteBelow(parent: Target, row: RowValues, steps: Descent[]): void {
    for (const { table, parentColumns, childColumns, only, below } of steps) {
      const target = this.targets.find((it) => it.table === table)!;
      const isChild = (child: RowValues): boolean =>
        (!only || String(child[slotOf(target, only.column)]) === only.value) &&
        childColumns.every((column, at) => {
          const key = row[parent.columns.indexOf(parentColumns[at])] ?? null;
          return key !== null && String(child[target.columns.indexOf(column)]) === String(key);
        });
      const stored = this.rows.get(table)!;
      for (const child of [...stored].filter(isChild)) if (stored.delete(child)) this.deleteBelow(target, child, below);
    }
  }

  private byKey(target: Target, slots: number[]): Map<string, RowValues> {
    return new Map([...this.rows.get(target.table)!].map((row) => [keyOf(target, row, slots), row]));
  }

  /** Not if the database has yet to work out a part of it. */
  private hasKey({ columns }: Target, row: RowValues, slots: number[]): boolean {
    return slots.every((slot) => {
      const column = columns[slot];
      if (!column) return false;
      const isFilledLater = row[slot] === undefined && (column.hasDefault || column.increment !== undefined);
      return isFilledLater ? literalDefault(column) !== undefined : (row[slot] ?? null) !== null || this.nullsAreEqual;
    });
  }
}

/** Of a collation on SQL Server, it follows what is said of letter case and of trailing blanks. */
function keyOf({ columns }: Target, row: RowValues, slots: number[]): string {
  const parts = slots.map((slot) => {
    const { collation, countsTrailingBlanks } = columns[slot];
    const value = row[slot] === undefined ? literalDefault(columns[slot]) : row[slot];
    if (typeof value !== 'string' || !collation) return value;
    const text = countsTrailingBlanks ? value : value.replace(/(?<! ) +$/, '');
    return /_CI(_|$)/i.test(collation.name) ? text.toLowerCase() : text;
  });
  return JSON.stringify(parts);
}
