import { kindOf, type BoundTable } from '../bind/bound-plan.js';
import type { Fate, Row } from '../records/row.js';
import { placeOfRow } from '../records/row-faults.js';
import { errorProblem, failure, XmlBulkError, type Problem } from '../report/problem.js';
import { MAX_LISTED_PROBLEMS } from '../report/problem-list.js';
import { noCounts, type TableCounts } from '../report/report.js';
import type { DeletedRows } from '../sql/port.js';
import { rejectLine } from './reject-log.js';

/** What a load has done so far; part of every point of resumption. */
export interface TallyState {
  tables: Record<string, TableCounts>;
  /** Rows rejected for a fault of their own. Their descendants do not count against `maxRejects`. */
  badRows: number;
  problems: Problem[];
}

/** Accounts for every row: each ends as inserted, updated, skipped or rejected. */
export class Tally {
  readonly state: TallyState;
  private readonly counts: TableCounts[];
  private rejectLines: string[] = [];

  constructor(
    private readonly tables: BoundTable[],
    private readonly maxRejects: number,
    earlier?: TallyState,
  ) {
    const counts = Object.fromEntries(tables.map(({ label }) => [label, { ...noCounts(), ...earlier?.tables[label] }]));
    this.state = { tables: counts, badRows: earlier?.badRows ?? 0, problems: [...(earlier?.problems ?? [])] };
    this.counts = tables.map(({ label }) => counts[label]);
  }

  get mayReject(): boolean {
    return this.maxRejects > 0;
  }

  settle(rows: Row[], outcome: Exclude<keyof TableCounts, 'deleted'>, fate: Fate): void {
    for (const row of rows) row.fate = fate;
    if (rows.length > 0) this.counts[rows[0].shape.table][outcome] += rows.length;
  }

  /** For rows that already have their fate. */
  countInserted(table: number, count: number): void {
    this.counts[table].inserted += count;
  }

  /** A table has this count once the load has deleted from it, or was meant to: then give `withZeros`. */
  countDeleted(deleted: DeletedRows, { withZeros = false } = {}): void {
    if (deleted.size === 0 && !withZeros) return;
    for (const { index, table } of this.tables)
      if (withZeros || deleted.has(table))
        this.counts[index].deleted = (this.counts[index].deleted ?? 0) + (deleted.get(table) ?? 0);
  }

  /** Sets a row aside for its own faults, or fails the load if no more may be. */
  reject(row: Row): void {
    const problems = row.faults!.map(({ problem }) => problem);
    this.setAside(row, problems);
    this.state.problems.push(...problems.slice(0, MAX_LISTED_PROBLEMS - this.state.problems.length));
    if (++this.state.badRows <= this.maxRejects) return;
    if (!this.mayReject) throw new XmlBulkError([]);
    const message = `More than ${this.maxRejects} rows are bad. Correct them, or raise the option "maxRejects".`;
    throw failure('too-many-rejects', message, placeOfRow(row));
  }

  /** Rejects the row if one that it belongs to, or takes a key from, was rejected. */
  rejectsAsDependent(row: Row): boolean {
    if (!this.mayReject) return false;
    let cause = row.inverse?.find(({ fate }) => fate === 'rejected');
    for (let above = row.parent; above && !cause; above = above.parent) {
      if (above.fate === 'rejected' || above.faults) cause = above;
      // The far side of a link stays with its children, whatever then becomes of the link.
      else if (above.shape.isInverse && above.fate !== 'queued') break;
    }
    if (!cause) return false;
    const message = `It depends on the rejected row of ${kindOf(cause).target.label} at line ${cause.line}.`;
    this.setAside(row, [errorProblem('parent-rejected', message)]);
    return true;
  }

  /** The rejects since the last call, as JSON Lines. */
  takeRejects(): string {
    const lines = this.rejectLines;
    this.rejectLines = [];
    return lines.join('');
  }

  private setAside(row: Row, problems: Problem[]): void {
    this.settle([row], 'rejected', 'rejected');
    // Otherwise the load ends here, and the row may hold a key that is still pending.
    if (this.mayReject) this.rejectLines.push(rejectLine(row, problems));
  }
}
