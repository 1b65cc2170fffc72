// Most batches of a large file hold rows just like those before them. Such a batch is added to the steps that are open,
// after one pass that checks its rows in the order in which they lie in memory. No table's way has to decide anything.
import { kindOf, type BoundTable } from '../bind/bound-plan.js';
import type { Row } from '../records/row.js';
import type { RowCompleter } from './row-completer.js';
import type { OpenStep, SendQueue } from './send-queue.js';
import type { Tally } from './tally.js';

/** A table's part in one batch. */
interface Lane extends OpenStep {
  count: number;
  /** Of its rows so far. */
  lowestSequence: number;
}

/** By the table's index. */
type Lanes = (Lane | undefined)[];

export class FollowOn {
  constructor(
    private readonly tableCount: number,
    private readonly queue: SendQueue,
    private readonly completer: RowCompleter,
    private readonly tally: Tally,
  ) {}

  /** Writes all the rows, with the result that their tables' ways would have. Or else it leaves them all to those. */
  takes(rows: Row[]): boolean {
    const lanes = Array<Lane | undefined>(this.tableCount).fill(undefined);
    const left = this.admitFromEnd(rows, lanes);
    if (left > 0) {
      for (const row of rows.slice(left)) row.fate = 'waiting';
      return false;
    }
    append(rows, lanes);
    lanes.forEach((lane, table) => this.tally.countInserted(table, lane?.count ?? 0));
    return true;
  }

  /** A parent ends after its children. Returns how many rows are left. */
  private admitFromEnd(rows: Row[], lanes: Lanes): number {
    let left = rows.length;
    while (left > 0 && this.admits(rows[left - 1], lanes)) rows[--left].fate = 'written';
    return left;
  }

  /** It may complete the row, which then keeps its values and its faults when that is done again. */
  private admits(row: Row, lanes: Lanes): boolean {
    const { parent, sequence } = row;
    const { target, table, isInverse } = kindOf(row);
    if (row.fate !== 'waiting' || row.faults || row.lateKeys || row.inverse || isInverse) return false;
    if (parent !== undefined && parent.fate !== 'written') return false;
    const lane = (lanes[table] ??= this.laneOf(target));
    if (lane === undefined || sequence > lane.lowestSequence) return false;
    this.completer.complete(row, false);
    lane.lowestSequence = sequence;
    lane.count++;
    return row.faults === undefined && lane.appender.fits(row.values);
  }

  /** GUIDs that follow each other would be made in the wrong order. */
  private laneOf(target: BoundTable): Lane | undefined {
    const step = target.generated.imitated.length === 0 ? this.queue.openStep(target) : undefined;
    return step && { appender: step.appender, places: step.places, count: 0, lowestSequence: Infinity };
  }
}

function append(rows: Row[], lanes: Lanes): void {
  const sorted = byTable(rows, lanes);
  for (let at = 0; at < sorted.length; at++) {
    const row = sorted[at];
    const { appender, places } = lanes[row.shape.table]!;
    appender.append(row.values);
    places.add(row);
  }
}

/** Keeps the order within each table. The lanes have the counts, so nothing needs comparing. */
function byTable(rows: Row[], lanes: Lanes): Row[] {
  let end = 0;
  const ends = lanes.map((lane) => (end += lane?.count ?? 0));
  const sorted = new Array<Row>(rows.length);
  for (let at = rows.length - 1; at >= 0; at--) sorted[--ends[rows[at].shape.table]] = rows[at];
  return sorted;
}
