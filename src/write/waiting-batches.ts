import { setImmediate as nextTurn } from 'node:timers/promises';
import { deserialize, serialize } from 'node:v8';
import { collectGarbage } from '../basics/collect-garbage.js';
import { ListPacker, type Packed } from '../basics/packed-list.js';
import type { RowKind } from '../bind/bound-plan.js';
import type { Row } from '../records/row.js';
import type { Batch, BatchSizes } from './batcher.js';
import { packRows, unpackRows } from './packed-rows.js';
import type { SpooledLists, Unpacked } from './spooled-lists.js';

/** Batches are stored in groups, since each costs round trips of its own. */
const MAX_BATCHES_PER_GROUP = 64;
/** The values of a row that several batches refer to stay in memory up to this size. */
const MAX_SHARED_LENGTH = 1024;

/** `items` is how many its packed rows take in the list of its group. */
type PackedBatch = Pick<Batch, 'bytes' | 'position' | 'digest' | 'isHuge'> & { items: number };

const newGroup = (): { batches: PackedBatch[]; items: unknown[]; length: number } => ({
  batches: [],
  items: [],
  length: 0,
});
const lengthOf = (value: unknown): number => (value as { length?: number } | undefined)?.length ?? 0;
const totalLength = (values: unknown[]): number => values.reduce((sum: number, value) => sum + lengthOf(value), 0);

function withInverse(row: Row): Row[] {
  return row.inverse ? [row, ...row.inverse.flatMap(withInverse)] : [row];
}

/**
 * Keeps batches that wait for an enclosing row, in lists that soon go to the database's temporary storage, since an
 * instance has little memory and little disk. Rows come back as they were, so waiting changes nothing about how they
 * are written.
 */
export class WaitingBatches {
  private readonly packer = new ListPacker();
  /** A huge batch is a group of its own. A list ends in the description of its batches. */
  private groups: { isHuge: boolean | undefined; list: number }[] = [];
  private open = newGroup();
  /** Rows that more than one batch refers to stay in memory: a few for each batch. */
  private readonly shared = new Map<number, Row>();
  /** For those whose values are too large for that: the list that holds them. */
  private readonly parked = new Map<Row, number>();

  constructor(
    private readonly kinds: RowKind[],
    private readonly lists: SpooledLists,
    private readonly sizes: BatchSizes,
  ) {}

  get isEmpty(): boolean {
    return this.groups.length === 0 && this.open.batches.length === 0;
  }

  async add({ rows, bytes, position, digest, isHuge, awaited = [] }: Batch): Promise<void> {
    if (isHuge) await this.closeGroup();
    for (const row of awaited) this.shared.set(row.sequence, row);
    for (const row of this.share(rows)) await this.shrink(row);
    const { open } = this;
    open.batches.push({ bytes, position, digest, isHuge, items: this.pack(rows) });
    const isFull = open.length >= this.sizes.maxBytes / 2 || open.batches.length === MAX_BATCHES_PER_GROUP;
    if (isHuge || isFull) await this.closeGroup();
    if (isHuge) this.letGo(rows);
  }

  async *release(): AsyncGenerator<Batch> {
    await this.closeGroup();
    const { groups, lists } = this;
    let ahead: Unpacked | undefined;
    for (const [at, { isHuge, list }] of groups.entries()) {
      if (isHuge) collectGarbage();
      const items = await (ahead ?? (await lists.fetch(list)))();
      const batches = items.pop() as PackedBatch[];
      // The next group is inflated on another thread while this one is written.
      const next = groups[at + 1];
      ahead = next && !next.isHuge && !isHuge ? await lists.fetch(next.list) : undefined;
      while (batches.length > 0) {
        const batch = this.unpack(batches, items);
        if (this.parked.size > 0) for (const row of batch.rows) await this.fetchParked(row);
        yield batch;
        if (isHuge) this.letGo(batch.rows);
        this.unshare(batch.rows);
        // Lets the rows be sent while the next are unpacked.
        await nextTurn();
      }
    }
    this.groups = [];
    for (const row of this.parked.keys()) await this.fetchParked(row);
    this.lists.clear();
    this.shared.clear();
  }

  /** Returns the shared rows whose values nothing needs for now. */
  private share(rows: Row[]): Row[] {
    const { shared } = this;
    for (const row of rows.filter(({ sealed, inverse }) => sealed || inverse)) {
      // A row that is already written must come back as itself, and so must those that a shared row points to.
      const isShared = row.sealed || shared.has(row.sequence);
      for (const it of withInverse(row)) if (isShared || it.fate !== 'waiting') shared.set(it.sequence, it);
    }
    return rows.filter(({ sealed, sequence }) => !sealed && shared.has(sequence));
  }

  /** An inner row whose key flows outwards is needed until the row around it has had its turn. */
  private unshare(rows: Row[]): void {
    for (const row of rows.filter(({ shape, sequence }) => !shape.isInverse && this.shared.has(sequence)))
      for (const { sequence } of withInverse(row)) this.shared.delete(sequence);
  }

  private pack(rows: Row[]): number {
    const packed = packRows(rows, this.shared, this.packer);
    for (const item of packed) this.open.items.push(item);
    // A row that may be rejected holds the whole of each text that did not fit.
    const refused = rows.filter(({ faults }) => faults).flatMap(({ faults }) => faults!.map(({ text }) => text));
    this.open.length += totalLength(packed) + totalLength(refused);
    return packed.length;
  }

  /** Takes the first batches of a group as one, until they are as large as the writer wants them by now. */
  private unpack(batches: PackedBatch[], items: unknown[]): Batch {
    let rows: Row[] = [];
    for (let bytes = 0; ;) {
      const { items: count, ...batch } = batches.shift()!;
      rows = rows.concat(unpackRows(items.splice(0, count) as Packed, this.shared, this.kinds));
      bytes += batch.bytes;
      if (bytes >= this.sizes.wantedBytes || batches.length === 0) return { ...batch, rows, bytes, awaited: undefined };
    }
  }

  private async closeGroup(): Promise<void> {
    const { batches, items } = this.open;
    if (batches.length === 0) return;
    this.open = newGroup();
    items.push(batches);
    this.groups.push({ isHuge: batches[0].isHuge, list: await this.lists.put(items) });
  }

  /** Something may hold on to a batch until the next has been read, which is too long for a huge value. */
  private letGo(rows: Row[]): void {
    for (const row of rows) if (!this.shared.has(row.sequence)) row.values.fill(undefined);
  }

  /** A text keeps alive the whole chunk of input that it was cut from, and a copy of it does not. */
  private async shrink(row: Row): Promise<void> {
    if (totalLength(row.values) <= MAX_SHARED_LENGTH)
      return void Object.assign(row.values, deserialize(serialize(row.values)));
    this.parked.set(row, await this.lists.put([...row.values]));
    row.values.fill(undefined);
  }

  /** Brings back the values of a row, and of those that it takes keys from. */
  private async fetchParked(row: Row): Promise<void> {
    for (let needed: Row | undefined = row; needed; needed = needed.parent) {
      for (const it of withInverse(needed)) {
        const id = this.parked.get(it);
        if (this.parked.delete(it)) Object.assign(it.values, await this.lists.take(id!));
      }
    }
  }
}
