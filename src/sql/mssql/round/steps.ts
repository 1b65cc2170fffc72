// The two kinds of step that a round has, and their SQL.
import type { Value } from '../../../values/sql-type.js';
import type { KeySource } from '../../pending-key.js';
import type { Appender, Column, RowValues, Target } from '../../port.js';
import { WORK } from '../../row-statements.js';
import { joinOption } from '../insert-route.js';
import type { InsertFormat } from './insert-format.js';
import type { Script } from './script.js';
import { StepRows } from './step-rows.js';
import { isUsual } from './usual-row.js';

export type RoundStep = InsertStep | StatementStep;

/** A step's rows from one index up to another. */
export interface Part<Step = RoundStep> {
  step: Step;
  from: number;
  to: number;
}

/** Updates, deletes or looks up rows. */
export class StatementStep {
  readonly rows: StepRows;
  /** What the source must call the sent columns. */
  readonly names: string[];

  constructor(
    readonly number: number,
    /** The first is `seq`, which is not sent. */
    columns: Column[],
    readonly write: (source: string, script: Script) => void,
  ) {
    this.rows = new StepRows({ table: '#', columns, slots: [...columns.keys()].slice(1), hints: [] });
    this.names = columns.slice(1).map((column) => column.name);
  }
}

export class InsertStep implements KeySource, Appender {
  readonly rows: StepRows;
  readonly names: string[];
  readonly keys: Value[] = [];
  readonly checks: KeySource['checks'] = new Set();
  /** The slots in which a NULL stands for the default. */
  readonly defaulted = new Set<number>();

  constructor(
    readonly number: number,
    readonly target: Target,
    readonly format: InsertFormat,
  ) {
    this.rows = new StepRows(format.bulk);
    this.names = format.bulk.slots.map((slot) => `c${slot}`);
  }

  /** Present where the rows' identities are wanted. */
  get identity(): Column | undefined {
    return this.target.columns[this.format.keySlot ?? -1];
  }

  fits(row: RowValues): boolean {
    return isUsual(row, this.format.usual!);
  }

  append(row: RowValues): void {
    this.rows.addRow(row);
  }

  /** INSERT … SELECT … ORDER BY assigns identities in that order. */
  fromSource(source: string, output = ''): string {
    const { columns, table } = this.target;
    const values = this.format.bulk.slots.map((slot) =>
      this.defaulted.has(slot)
        ? `CASE WHEN c${slot} IS NULL THEN ${columns[slot].defaultSql} ELSE c${slot} END`
        : `c${slot}`,
    );
    return `${this.format.into}${output} SELECT ${values.join(', ')} FROM ${source} AS ${WORK} ORDER BY seq${joinOption(table)}`;
  }

  fromValues(values: string[]): string {
    return `${this.format.into} VALUES (${values.join(', ')})`;
  }

  /** Adds the statements that `write` adds, with leave to insert identity values where the rows bring them. */
  withIdentityInsert(script: Script, write: () => void): void {
    const { columns, slots, table } = this.format.bulk;
    const keepsIdentity = slots.some((slot) => columns[slot].increment !== undefined);
    if (keepsIdentity) script.add(`SET IDENTITY_INSERT ${table} ON`);
    write();
    if (keepsIdentity) script.add(`SET IDENTITY_INSERT ${table} OFF`);
  }
}
