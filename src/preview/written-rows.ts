// Passes the rows that have been read through the real writer, into tables that start empty.
import { kindOf, type BoundPlan } from '../bind/bound-plan.js';
import type { LoadState } from '../load/load-state.js';
import type { Row } from '../records/row.js';
import { problemsOf, type Problem } from '../report/problem.js';
import type { Session } from '../sql/port.js';
import { Tally } from '../write/tally.js';
import { Writer } from '../write/writer.js';
import { EmptyTables } from './empty-tables.js';
import type { FileStart } from './file-start.js';

export interface WrittenRows {
  store: EmptyTables;
  /** Every row, with what its own nodes gave it. */
  ownValues: Map<Row, Row['values']>;
  /** For a row whose end has not been reached: the slots that a later node may fill. */
  unreadSlots: Map<Row, number[]>;
  /** Present where there are more bad rows than `maxRejects` allows: what a load adds to their own problems. */
  failure: Problem[] | undefined;
}

/** Goes on past the row at which a load would fail, so that the rest can be shown. */
class PatientTally extends Tally {
  failure: Problem[] | undefined;

  override get mayReject(): boolean {
    return true;
  }

  override reject(row: Row): void {
    for (const { problem } of row.faults!)
      problem.message = problem.message.replace(/^The database refused/, 'The database would refuse');
    try {
      super.reject(row);
    } catch (error) {
      this.failure ??= super.mayReject ? problemsOf(error) : [];
    }
  }
}

export async function writeRows(
  load: LoadState,
  bound: BoundPlan,
  start: FileStart,
  session: Session | undefined,
): Promise<WrittenRows> {
  const { job, findings } = load;
  const unfinished = [...start.openRows].reverse();
  const rows = [...start.closedRows, ...unfinished];
  const ownValues = new Map(rows.map((row) => [row, [...row.values]]));
  const unreadSlots = new Map(unfinished.filter(({ isHeld }) => !isHeld).map((row) => [row, slotsToCome(row)]));
  const store = new EmptyTables(bound.tables, session?.nullsAreEqual ?? true);
  for (const row of rows) store.standIns.avoid(kindOf(row).target, row.values);
  // A value that may still come must not count as missing.
  for (const [row, slots] of unreadSlots) await store.fillDefaults(kindOf(row).target, [row.values], slots);

  const tally = (findings.tally = new PatientTally(bound.tables, job.options.maxRejects));
  const writer = new Writer(bound, store, {
    options: job.options,
    lineage: { loadId: job.loadId, source: job.source.name },
    tally,
    warnings: start.warnings,
    earlyRows: undefined,
    batchBytes: undefined,
    mayReferAhead: () => false,
    afterBatch: async () => {},
  });
  await writer.write({ rows, bytes: 0, position: rows.length, digest: undefined, awaited: undefined });
  await writer.flush();
  return { store, ownValues, unreadSlots, failure: tally.failure };
}

function slotsToCome(row: Row): number[] {
  const { mapped, filled, cleared, copies, isInverse, constant, target } = kindOf(row);
  const settled = [
    ...[...(isInverse ? [] : copies), ...(row.inverse ?? []).flatMap((it) => kindOf(it).copies)].map(({ to }) => to),
    ...target.lineage.map(([, slot]) => slot),
    ...cleared,
    constant?.slot,
  ];
  const isEmpty = (slot: number): boolean =>
    row.values[slot] === undefined && !row.faults?.some((fault) => fault.slot === slot);
  return mapped.filter((slot) => isEmpty(slot) && (filled.includes(slot) || !settled.includes(slot)));
}
