// Writes a file's batches: table by table, referenced rows first, passing keys on as the database hands them out.
import { kindOf, type BoundPlan, type BoundTable } from '../bind/bound-plan.js';
import { updatesRows } from '../options/combinations.js';
import type { Options } from '../options/definition.js';
import { inDocumentOrder, valuesOf, type Row } from '../records/row.js';
import { XmlBulkError } from '../report/problem.js';
import type { ProblemList } from '../report/problem-list.js';
import { RowsRefused, type RoundLimits, type RowStore } from '../sql/port.js';
import type { Batch, BatchSizes } from './batcher.js';
import { isOverruled, isQueued } from './change.js';
import { EarlyRows, type EarlyRow } from './early-rows.js';
import { FollowOn } from './follow-on.js';
import { LookAhead } from './look-ahead.js';
import { Refusals, unfoundRow } from './refusals.js';
import { RowCompleter, type Lineage } from './row-completer.js';
import { SendQueue } from './send-queue.js';
import { SpooledBlocks } from './spooled-blocks.js';
import { SpooledLists } from './spooled-lists.js';
import type { Tally } from './tally.js';
import { WaitingBatches } from './waiting-batches.js';
import { inWaves } from './waves.js';
import { wayFor, type Way } from './way.js';

const MAX_BATCH_BYTES = 6 * 1024 * 1024;
/** Each table costs its own statements in every batch. */
const BATCH_BYTES_PER_TABLE = 32 * 1024;
/** A batch that costs no round trip is kept this much smaller, so that its rows die young and spare the collector. */
const QUICK_BATCH_SHARE = 1 / 8;
/** Once compressed. Most files that have rows waiting then cost no round trip for that. */
const WAITING_BYTES_IN_MEMORY = 4 * 1024 * 1024;

interface WriterSettings {
  options: Options;
  lineage: Lineage;
  tally: Tally;
  warnings: ProblemList;
  /** Present where the load resumes. */
  earlyRows: EarlyRow[] | undefined;
  /** In place of the size that suits the store. */
  batchBytes: number | undefined;
  roundLimits?: RoundLimits;
  /** Whether a row that this table refuses may only lack a row that comes later in the file. */
  mayReferAhead(table: BoundTable): boolean;
  afterBatch(batch: Batch): Promise<void>;
}

export class Writer implements BatchSizes {
  readonly maxBytes: number;
  wantedBytes: number;
  readonly earlyRows: EarlyRows;
  private readonly quickBytes: number;
  private readonly completer: RowCompleter;
  private readonly queue: SendQueue;
  private readonly waiting: WaitingBatches;
  private readonly ways: Way[];
  private readonly lookAhead: LookAhead | undefined;
  private readonly followOn: FollowOn | undefined;
  private earlierWaves: Row[][] = [];

  constructor(
    private readonly bound: BoundPlan,
    private readonly store: RowStore,
    private readonly settings: WriterSettings,
  ) {
    const { options, lineage, tally, warnings, earlyRows, batchBytes, roundLimits = {} } = settings;
    const refusals = new Refusals(tally, options, settings.mayReferAhead);
    const endsAtRefusal = !tally.mayReject && !options.ignoreDuplicateKeys;
    const queue = (this.queue = new SendQueue(store, refusals, bound, endsAtRefusal, roundLimits));
    this.lookAhead = queue.isInUse ? LookAhead.for(bound) : undefined;
    this.earlyRows = new EarlyRows(earlyRows ?? []);
    const completer = (this.completer = new RowCompleter(bound.tables, options, lineage, warnings));
    this.followOn = queue.isInUse ? new FollowOn(bound.tables.length, queue, completer, tally) : undefined;
    const blocks = new SpooledBlocks(store.spool, () => queue.freeConnection(), batchBytes ?? WAITING_BYTES_IN_MEMORY);
    this.waiting = new WaitingBatches(bound.kinds, new SpooledLists(blocks), this);
    const unfinishedRows = (): Row[] => [...new Set([...this.earlyRows.rows, ...this.earlierWaves.flat()])];
    const context = {
      store,
      queue,
      tally,
      refusals,
      completer,
      warnings,
      isResumed: earlyRows !== undefined,
      unfinishedRows,
    };
    this.ways = bound.tables.map((target) => wayFor(target, options, context));
    const bytesForTables = bound.tables.length * BATCH_BYTES_PER_TABLE;
    this.maxBytes = batchBytes ?? Math.round(Math.min(MAX_BATCH_BYTES, Math.max(store.batchBytes, bytesForTables)));
    this.wantedBytes = this.quickBytes = Math.ceil(this.maxBytes * QUICK_BATCH_SHARE);
  }

  /** Takes one batch at a time. One that lies inside an unfinished row waits for the batch that finishes it. */
  async write(batch: Batch): Promise<void> {
    if (batch.awaited) return this.waiting.add(batch);
    if (!this.waiting.isEmpty) for await (const waited of this.waiting.release()) await this.writeNow(waited);
    await this.writeNow(batch);
  }

  /** Afterwards every row that was written is in the database, and the connection is free. */
  flush(): Promise<void> {
    return this.queue.flush();
  }

  /** Frees the connection without sending more, for a load that is certain to fail. */
  stop(): Promise<void> {
    return this.queue.freeConnection();
  }

  private async writeNow(batch: Batch): Promise<void> {
    const { interruptions } = this.queue;
    if (this.earlyRows.awaitsRestoring || !this.followOn?.takes(batch.rows)) await this.writeByTable(batch.rows);
    if (batch.isHuge) await this.queue.flush();
    await this.queue.endBatch(this.earlyRows.rows);
    this.wantedBytes = this.queue.interruptions === interruptions ? this.quickBytes : this.maxBytes;
    await this.settings.afterBatch(batch);
  }

  private async writeByTable(batch: Row[]): Promise<void> {
    const rows = this.withKeySources(batch);
    const { waves, unlinked } = inWaves(rows, this.bound);
    this.queue.startBatch(rows);
    for (const wave of waves) {
      await this.writeWave(wave, unlinked);
      this.earlierWaves.push(wave);
    }
    this.earlierWaves = [];
    await this.addLinks([...unlinked].filter(({ fate }) => fate === 'written'));
    for (const row of this.earlyRows.takeFrom(batch)) await this.addOverflow(row);
  }

  /** The batch's unwritten rows, and the rows around them whose keys they need and whose turn has not come. */
  private withKeySources(batch: Row[]): Row[] {
    const queued: Row[] = [];
    const restored: Row[] = [];
    const enqueue = (row: Row | undefined, isEarly: boolean): void => {
      if (row?.fate !== 'waiting') return;
      if (this.earlyRows.restores(row)) return void restored.push(row);
      if (isEarly) this.earlyRows.add(row);
      row.fate = 'queued';
      queued.push(row);
    };
    const enqueueSources = ({ parent, inverse }: Row): void => {
      enqueue(parent, true);
      if (inverse) for (const source of inverse) enqueue(source, true);
    };
    for (const row of batch) enqueue(row, false);
    for (let next = 0; next < queued.length || restored.length > 0;) enqueueSources(restored.pop() ?? queued[next++]);
    this.earlyRows.checkAllRestored();
    return queued;
  }

  private async writeWave(wave: Row[], unlinked: Set<Row>): Promise<void> {
    const byTable = this.bound.tables.map((): Row[] => []);
    for (const row of wave) byTable[row.shape.table].push(row);
    const completed: (Row[] | undefined)[] = [];
    const hasAskedAll: (boolean | undefined)[] = [];
    const rowsOf = ({ index }: BoundTable): Row[] =>
      (completed[index] ??= this.toBeWritten(inDocumentOrder(byTable[index]), unlinked));
    const ask = (target: BoundTable): boolean =>
      (hasAskedAll[target.index] ??= this.ways[target.index].askAhead!(rowsOf(target)));
    for (const target of this.bound.order) {
      if (this.lookAhead && !completed[target.index] && byTable[target.index].some(isKeyed))
        this.lookAhead.askFrom(target, byTable, ask);
      const rows = rowsOf(target);
      if (rows.length > 0) await this.ways[target.index].write(rows);
    }
  }

  private toBeWritten(rows: Row[], unlinked: Set<Row>): Row[] {
    let areAll = true;
    for (const row of rows) areAll = this.isToBeWritten(row, unlinked.size > 0 && unlinked.has(row)) && areAll;
    return areAll ? rows : rows.filter(isQueued);
  }

  /** Completes a row, and settles it here if it is not to go to the database. */
  private isToBeWritten(row: Row, isUnlinked: boolean): boolean {
    const { tally, options } = this.settings;
    const isDropped = updatesRows(options) && isOverruled(row);
    this.completer.complete(row, isUnlinked);
    if (isDropped) forgiveMissingLink(row);
    if (tally.rejectsAsDependent(row)) return false;
    if (row.faults) tally.reject(row);
    else if (isDropped) tally.settle([row], 'skipped', 'dropped');
    return row.fate === 'queued';
  }

  private async addLinks(rows: Row[]): Promise<void> {
    for (const row of rows) this.completer.inherit(row);
    for (const kind of new Set(rows.map(kindOf))) {
      const linkSlots = kind.copies.map(({ to }) => to);
      await this.updateByIdentity(
        rows.filter(({ shape }) => shape === kind),
        linkSlots,
      );
    }
  }

  private async addOverflow(row: Row): Promise<void> {
    const slot = kindOf(row).amendableSlot;
    if (slot === undefined || row.amendment === undefined || row.fate !== 'written') return;
    row.values[slot] = row.amendment;
    await this.updateByIdentity([row], [slot]);
  }

  private async updateByIdentity(rows: Row[], setSlots: number[]): Promise<void> {
    const { target } = kindOf(rows[0]);
    const faulty = rows.find(({ faults }) => faults);
    if (faulty) throw new XmlBulkError(faulty.faults!.map(({ problem }) => problem));
    await this.queue.makeWayFor(target);
    try {
      await this.store.update(target, valuesOf(rows), { keySlots: [target.identitySlot!], setSlots });
    } catch (error) {
      throw error instanceof RowsRefused ? unfoundRow(rows, error) : error;
    }
  }
}

const isKeyed = (row: Row): boolean => kindOf(row).matchSlots !== undefined;

/** A row whose parent or nested row is not written may have no key to take from it, which is no fault of its own. */
function forgiveMissingLink(row: Row): void {
  if (!row.faults) return;
  const linked = [...(row.shape.isInverse ? [] : [row]), ...(row.inverse ?? [])];
  const copies = linked.flatMap((it) => kindOf(it).copies);
  const own = row.faults.filter(({ slot }) => !copies.some(({ to }) => to === slot));
  row.faults = own.length > 0 ? own : undefined;
}
