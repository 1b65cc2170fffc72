import { kindOf } from '../bind/bound-plan.js';
import type { Row } from '../records/row.js';

/** Rows in the order of their end tags. */
export interface Batch {
  rows: Row[];
  /** In the measure of `BatchSizes`. */
  bytes: number;
  /** How many rows of the file have ended, these included. */
  position: number;
  /** Of all the rows up to here, where the load may have to resume. */
  digest: string | undefined;
  /** Holds a value so large that it must be out of memory before another is read. */
  isHuge?: boolean;
  /** The rows that were still open and that these have to wait for, with what those depend on. */
  awaited: Row[] | undefined;
  /** The headers that were still open. */
  headers?: Row[];
}

/** In rough bytes of memory. */
export interface BatchSizes {
  /** What a batch may take. */
  readonly maxBytes: number;
  /** From where a batch is cut if nothing has to wait for that. It may change after each one, up to `maxBytes`. */
  readonly wantedBytes: number;
}

interface BatchSettings {
  maxRows: number;
  sizes: BatchSizes;
  /** How many characters of the input have been read. */
  offset(): number;
  digest(): string | undefined;
}

const BYTES_PER_ROW = 170;
const BYTES_PER_SLOT = 16;
export const HUGE_CHARACTERS = 16 * 1024 * 1024;

/**
 * Cuts the stream of finished rows into batches, normally between top-level records. When one record outgrows
 * a batch, the open rows around the cut are sealed if nothing in them can change; otherwise the batch has to wait.
 */
export class Batcher {
  readonly ready: Batch[] = [];
  position = 0;
  private rows: Row[] = [];
  private rowBytes = 0;
  private startOffset = 0;
  private readonly open: Row[] = [];
  private unsealed = 0;
  private isWaiting = false;
  /** The sequence of the innermost row that was open at the latest cut. */
  private innermostAtCut = -1;
  private offsetOfLastRow = 0;
  private isHuge = false;

  constructor(private readonly settings: BatchSettings) {}

  opened(row: Row): void {
    this.open.push(row);
    this.unsealed++;
  }

  /** Counts a row. Unless `closed` calls this, the row goes into no batch. */
  ended(row: Row): void {
    // Headers that do not belong to each other end in any order.
    if (row.isHeld) this.open.splice(this.open.lastIndexOf(row), 1);
    else this.open.pop();
    this.position++;
    if (!row.sealed) this.unsealed--;
  }

  closed(row: Row): void {
    const { maxRows, sizes } = this.settings;
    const { maxBytes, wantedBytes } = sizes;
    const offset = this.settings.offset();
    this.isHuge ||= offset - this.offsetOfLastRow > HUGE_CHARACTERS;
    this.offsetOfLastRow = offset;
    this.ended(row);
    if (this.rows.push(row) === 1) this.startOffset = Math.max(this.startOffset, offset - maxBytes);
    this.rowBytes += BYTES_PER_ROW + row.values.length * BYTES_PER_SLOT;
    // Values keep alive the chunks that they were cut from, so all the input since the last cut counts.
    const bytes = this.rowBytes + offset - this.startOffset;
    const { length } = this.rows;
    if (this.unsealed === 0) {
      if (bytes >= wantedBytes || length >= maxRows || this.isWaiting) this.cut();
    } else if (this.isWaiting) {
      // Each row that is open at a cut stays in memory, so it had better be one that already does.
      const isGoodPlace = this.open[this.open.length - 1].sequence <= this.innermostAtCut;
      if (bytes >= maxBytes / 2 || (bytes >= wantedBytes && isGoodPlace)) this.cut();
    } else if (bytes >= 1.5 * maxBytes || length >= 1.5 * maxRows || this.isHuge) {
      if (this.seal() || bytes >= 1.5 * maxBytes) this.cut();
    }
  }

  finish(): void {
    if (this.rows.length > 0) this.cut();
  }

  private seal(): boolean {
    const isComplete = (row: Row): boolean =>
      row.sealed || !!kindOf(row).sealsWhenFilled?.every((slot) => row.isHeld || row.values[slot] !== undefined);
    if (!this.open.every(isComplete)) return false;
    for (const row of this.open) {
      row.ownValues ??= [...row.values];
      row.sealed = true;
    }
    this.unsealed = 0;
    return true;
  }

  private cut(): void {
    this.isWaiting = this.unsealed > 0;
    this.innermostAtCut = this.open.at(-1)?.sequence ?? -1;
    const awaited = this.isWaiting ? new Set(this.open) : undefined;
    for (const row of awaited ?? []) for (const source of row.inverse ?? []) awaited!.add(source);
    this.ready.push({
      rows: this.rows,
      bytes: this.rowBytes + this.settings.offset() - this.startOffset,
      position: this.position,
      digest: this.settings.digest(),
      awaited: awaited && [...awaited],
      headers: this.open.filter(({ isHeld }) => isHeld),
      isHuge: this.isHuge,
    });
    this.isHuge = false;
    // V8 would take a new list for one of integers, and have to compile `closed` again.
    this.rows = this.rows.slice(0, 0);
    this.rowBytes = 0;
    this.startOffset = this.settings.offset();
  }
}
