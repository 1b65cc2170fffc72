import type { BoundPlan, BoundTable } from '../bind/bound-plan.js';
import { valuesOf, type Row } from '../records/row.js';
import { isPending, settleKeys } from '../sql/pending-key.js';
import { RowsRefused } from '../sql/port.js';
import type {
  Appender,
  DeletedRows,
  KeyMatch,
  KeyQuestion,
  Round,
  RoundLimits,
  RowStore,
  RowUpdate,
  Step,
} from '../sql/port.js';
import { canPassOnPendingKeys } from './pending-keys.js';
import type { Refusals } from './refusals.js';
import { BYTES_PER_PLACE, RowPlaces } from './row-places.js';

/** At this size a round is sent. Reading waits if the one before it is still on its way. */
const FULL_BYTES = 8 * 1024 * 1024;
/** A smaller bulk load into a columnstore goes to its delta store, and is fully logged. */
const ROWS_PER_ROWGROUP = 102_400;
const FULL_BYTES_FOR_COLUMNSTORE = 32 * 1024 * 1024;

interface Queued {
  target: BoundTable;
  step: Step;
  /** Absent for a look-up. */
  places: RowPlaces | undefined;
}

/** A table's step that is still being gathered. Each row that is appended must be given its place too. */
export interface OpenStep {
  appender: Appender;
  places: RowPlaces;
}

/**
 * Gathers a round of writes, to any number of tables, and sends it while reading goes on. Encoded rows take a fraction
 * of the memory of rows, so plain inserts gather over many batches.
 */
export class SendQueue {
  /** How often rows have needed the connection for themselves. */
  interruptions = 0;
  /** Absent where every write is made at once. */
  private round: Round | undefined;
  /** Whether rows may join those of earlier batches, ahead of the tables that were written in between. */
  private readonly gathersBatches: boolean;
  private readonly takesKeys: boolean;
  private queued: Queued[] = [];
  private readonly latest = new Map<BoundTable, Queued>();
  /** The rows that may hold keys that are pending. */
  private batch: Row[] = [];
  private hasPendingKeys = false;
  private sending: Promise<void> | undefined;

  /** A queued row has lost its values and its descendants, so `endsAtRefusal` must hold for any to be queued. */
  constructor(
    private readonly store: RowStore,
    private readonly refusals: Refusals,
    bound: BoundPlan,
    endsAtRefusal: boolean,
    private readonly limits: RoundLimits,
  ) {
    const { tables, inCycles, isPlainInsert } = bound;
    const isOrdered = inCycles.size === 0 && tables.every(({ needs, rank }) => needs.every((it) => it.rank <= rank));
    this.gathersBatches = isOrdered && isPlainInsert;
    this.round = endsAtRefusal ? store.beginRound?.(limits) : undefined;
    this.takesKeys = this.isInUse && canPassOnPendingKeys(bound);
  }

  get isInUse(): boolean {
    return this.round !== undefined;
  }

  startBatch(rows: Row[]): void {
    this.batch = rows;
  }

  /** False if these rows cannot wait here. With `keySlot`, each gets a pending key there. */
  insert(target: BoundTable, rows: Row[], keySlot?: number): boolean {
    if (keySlot !== undefined && !this.takesKeys) return false;
    const open = this.gathersBatches ? this.latest.get(target) : undefined;
    const step = this.round?.insert(target, valuesOf(rows), keySlot, open?.step);
    if (!step) return false;
    this.notePlaces(step === open?.step ? open : this.enqueue(target, step), rows);
    this.hasPendingKeys ||= keySlot !== undefined;
    return true;
  }

  openStep(target: BoundTable): OpenStep | undefined {
    const open = this.gathersBatches ? this.latest.get(target) : undefined;
    const appender = open?.places && this.round!.appenderFor(open.step);
    return appender && { appender, places: open.places! };
  }

  /** False if these rows cannot wait here. */
  update(target: BoundTable, rows: Row[], update: RowUpdate, take: (deleted: DeletedRows) => void): boolean {
    const steps = this.round?.update(target, valuesOf(rows), update, take);
    if (!steps) return false;
    const rowOf = new Map(rows.map((row) => [row.values, row]));
    for (const { step, rows: some } of steps)
      this.notePlaces(
        this.enqueue(target, step),
        some.map((values) => rowOf.get(values)!),
      );
    return true;
  }

  /** Returns what fetches the answer. The questions that are asked before any is fetched share a request. */
  match(target: BoundTable, rows: Row[], question: KeyQuestion): () => Promise<KeyMatch[]> {
    let matches: KeyMatch[] | undefined;
    const step = this.round?.match(target, valuesOf(rows), question, (found) => (matches = found));
    if (step) this.enqueue(target, step);
    return async () => {
      if (!matches) await this.flush();
      return matches ?? this.store.match(target, valuesOf(rows), question);
    };
  }

  /** Later batches inherit keys from `earlyRows`, perhaps in another round, so those keys must not stay pending. */
  async endBatch(earlyRows: Row[]): Promise<void> {
    const isNeededNow = this.gathersBatches ? earlyRows.some(({ values }) => values.some(isPending)) : this.isInUse;
    if (isNeededNow) await this.flush();
    this.batch = [];
    if (this.isFull()) await this.startSending();
  }

  /** Frees the connection for a statement on `target`, having sent any rows that it may depend on. */
  makeWayFor(target: BoundTable): Promise<void> {
    const { needs, table } = target;
    const mayDepend =
      !this.gathersBatches ||
      this.hasPendingKeys ||
      table.hasTriggers ||
      table.isView ||
      [target, ...needs].some((it) => this.latest.has(it));
    return mayDepend ? this.flush() : this.freeConnection();
  }

  /** Afterwards all that was queued is done, and the batch's rows have their keys. */
  async flush(): Promise<void> {
    const { hasPendingKeys } = this;
    await this.startSending();
    await this.freeConnection();
    if (hasPendingKeys) for (const { values } of this.batch) settleKeys(values);
  }

  /** The connection is free once this resolves, and until the batch ends. It throws if sending has failed. */
  async freeConnection(): Promise<void> {
    this.interruptions++;
    await this.sending;
  }

  private enqueue(target: BoundTable, step: Step): Queued {
    const queued = { target, step, places: undefined };
    this.queued.push(queued);
    this.latest.set(target, queued);
    return queued;
  }

  private notePlaces(queued: Queued, rows: Row[]): void {
    const places = (queued.places ??= new RowPlaces());
    for (const row of rows) places.add(row);
  }

  private isFull(): boolean {
    const rowCount = this.queued.reduce((sum, { places }) => sum + (places?.count ?? 0), 0);
    const bytes = (this.round?.bytes ?? 0) + rowCount * BYTES_PER_PLACE;
    if (bytes < FULL_BYTES) return false;
    const counts = this.queued.flatMap(({ target, places }) => (target.table.isColumnstore ? places!.count : []));
    return counts.length === 0 || Math.max(...counts) >= ROWS_PER_ROWGROUP || bytes >= FULL_BYTES_FOR_COLUMNSTORE;
  }

  private async startSending(): Promise<void> {
    await this.sending;
    const { round, queued } = this;
    if (queued.length === 0) return;
    if (this.gathersBatches) queued.sort((a, b) => a.target.rank - b.target.rank);
    this.round = this.store.beginRound!(this.limits);
    this.queued = [];
    this.latest.clear();
    this.hasPendingKeys = false;
    this.sending = this.send(round!, queued);
    this.sending.catch(() => {});
  }

  /** A refused round is undone whole. Its steps are then sent one by one, to find the row. */
  private async send(round: Round, queue: Queued[]): Promise<void> {
    try {
      await round.send(queue.map(({ step }) => step));
      for (const { places } of queue) places?.release();
      return;
    } catch (error) {
      if (!(error instanceof RowsRefused)) throw error;
      const writes = queue.filter(({ step, places }) => places && (error.step ?? step) === step);
      if (error.endedTransaction) throw this.refusals.unfound(error, ...writes.map(({ places }) => places!.standIns()));
    }
    for (const { step, places } of queue) {
      const sendRun = (run: Row[]): Promise<void> =>
        round.sendAlone(step, run[0].sequence, run[0].sequence + run.length);
      await (places ? this.refusals.writeAllButBad(places.standIns(), sendRun) : round.sendAlone(step));
    }
  }
}
