// Rows that are written before their turn, because rows inside them need their keys.
import { kindOf } from '../bind/bound-plan.js';
import type { Fate, Row } from '../records/row.js';
import { sameName } from '../schema/sql-names.js';
import { fingerprintOf } from './row-fingerprint.js';

/** What a resumed load needs of an early row, in place of writing it again. */
export interface EarlyRow {
  sequence: number;
  /** `superseded` is version 1's word for a written row whose key came again. */
  fate: Fate | 'superseded';
  /** By the column's name, or in version 1 by its slot. */
  keys: [column: string | number, value: string | number][];
  replaced?: string[];
  /** Absent in version 1. */
  fingerprint?: string;
}

/** The file does not have the early rows that an earlier attempt wrote. */
export class EarlyRowsDiffer extends Error {}

export class EarlyRows {
  private readonly early = new Map<number, { row: Row; fingerprint: string | undefined }>();
  private readonly ofEarlierAttempt: Map<number, EarlyRow>;

  constructor(ofEarlierAttempt: EarlyRow[]) {
    this.ofEarlierAttempt = new Map(ofEarlierAttempt.map((row) => [row.sequence, row]));
  }

  get awaitsRestoring(): boolean {
    return this.ofEarlierAttempt.size > 0;
  }

  get rows(): Row[] {
    return [...this.early.values()].map(({ row }) => row);
  }

  /** Call before the row is given anything that is not its own. */
  add(row: Row): void {
    this.early.set(row.sequence, { row, fingerprint: fingerprintOf(row) });
  }

  /** Returns the rows of the batch that were written early. Their turn is now over. */
  takeFrom(batch: Row[]): Row[] {
    return this.early.size === 0 ? [] : batch.filter(({ sequence }) => this.early.delete(sequence));
  }

  /** If an earlier attempt wrote this row, gives it the fate and the keys that it got then. */
  restores(row: Row): boolean {
    const saved = this.awaitsRestoring ? this.ofEarlierAttempt.get(row.sequence) : undefined;
    if (!saved) return false;
    this.ofEarlierAttempt.delete(row.sequence);
    this.add(row);
    if (saved.fingerprint && saved.fingerprint !== this.early.get(row.sequence)!.fingerprint)
      throw new EarlyRowsDiffer();
    const { amendableSlot, target, replaces } = kindOf(row);
    row.fate = saved.fate === 'superseded' ? 'written' : saved.fate;
    row.replaced = saved.fate === 'superseded' ? replaces.map(({ key }) => key) : saved.replaced;
    for (const [column, value] of saved.keys) {
      const slot = typeof column === 'number' ? column : target.fields.findIndex((name) => sameName(name, column));
      if (slot >= 0) row.values[slot] = value;
    }
    if (amendableSlot !== undefined) row.amendment ??= row.values[amendableSlot];
    return true;
  }

  /** The first batch of a resumed load lies inside every row that was written early, so by its end all are back. */
  checkAllRestored(): void {
    if (this.awaitsRestoring) throw new EarlyRowsDiffer();
  }

  save(): EarlyRow[] {
    return [...this.early.values()].map(({ row, fingerprint }) => {
      const { target, matchSlots = [] } = kindOf(row);
      const keys: EarlyRow['keys'] = [];
      for (const slot of new Set([...target.keySlots, ...matchSlots])) {
        const value = row.values[slot];
        if (typeof value === 'string' || typeof value === 'number') keys.push([target.fields[slot], value]);
      }
      return { sequence: row.sequence, fate: row.fate, keys, replaced: row.replaced, fingerprint };
    });
  }
}
