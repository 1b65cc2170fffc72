// The rows of a batch as a packed list, and back. Numbers are kept as differences, which are short and repeat.
import { ListUnpacker, type ListPacker, type Packed } from '../basics/packed-list.js';
import { Row, type RowShape } from '../records/row.js';

type Rarities = Pick<Row, 'file' | 'lateKeys' | 'faults' | 'mentions'> & { inverse: number[] | undefined };

/** The rows that stay in memory, by their sequence. They come back as themselves. */
type Shared = ReadonlyMap<number, Row>;

const NO_PARENT = -1;

/** Backwards, so that a parent, which ends after its children, comes before them. */
export function packRows(rows: Row[], shared: Shared, list: ListPacker): Packed {
  let [lastSequence, lastParent, lastLine] = [0, 0, 0];
  let lastFile: string | undefined;
  for (let at = rows.length - 1; at >= 0; at--) {
    const row = rows[at];
    const { sequence, line, values, file, lateKeys, faults, mentions, inverse } = row;
    list.pushNumber(sequence - lastSequence);
    lastSequence = sequence;
    if (shared.has(sequence)) {
      list.push(undefined);
      continue;
    }
    const parent = row.parent?.sequence ?? NO_PARENT;
    list.pushNumber(values.length);
    for (let slot = 0; slot < values.length; slot++) list.push(values[slot]);
    const isPlain = file === lastFile && !lateKeys && !faults && !mentions && !inverse;
    list.push(isPlain ? undefined : { file, lateKeys, faults, mentions, inverse: inverse?.map((it) => it.sequence) });
    list.pushNumber(row.shape.index);
    list.pushNumber(parent - lastParent);
    list.pushNumber(line - lastLine);
    list.pushNumber(row.column);
    list.pushNumber(row.ordinal);
    [lastParent, lastLine, lastFile] = [parent, line, file];
  }
  return list.take();
}

export function unpackRows(packed: Packed, shared: Shared, shapes: RowShape[]): Row[] {
  const list = new ListUnpacker(packed);
  const rows = new FoundRows(shared);
  const inverses: [Row, number[]][] = [];
  let [sequence, parent, line] = [0, 0, 0];
  let file: string | undefined;
  while (!list.isAtEnd) {
    sequence += list.next() as number;
    const width = list.next() as number | undefined;
    if (width === undefined) {
      rows.add(shared.get(sequence)!);
      continue;
    }
    const values: Row['values'] = new Array(width);
    for (let slot = 0; slot < width; slot++) values[slot] = list.next() as Row['values'][number];
    const rarities = list.next() as Rarities | undefined;
    if (rarities) file = rarities.file;
    const shape = shapes[list.next() as number];
    parent += list.next() as number;
    line += list.next() as number;
    const outer = parent === NO_PARENT ? undefined : rows.findParent(parent);
    const row = new Row(shape, values, outer, sequence, file, line, list.next() as number);
    row.ordinal = list.next() as number;
    if (rarities) {
      row.lateKeys = rarities.lateKeys;
      row.faults = rarities.faults;
      row.mentions = rarities.mentions;
      if (rarities.inverse) inverses.push([row, rarities.inverse]);
    }
    // It may have become shared since it was packed.
    rows.add(shared.get(sequence) ?? row);
  }
  for (const [row, sequences] of inverses) row.inverse = sequences.map((it) => rows.find(it));
  return rows.all.reverse();
}

/** The rows that have been unpacked so far. */
class FoundRows {
  readonly all: Row[] = [];
  /** The latest row, after some of those around it. */
  private readonly path: Row[] = [];
  private readonly bySequence = new Map<number, Row>();

  constructor(private readonly shared: Shared) {}

  add(row: Row): void {
    this.all.push(row);
    this.path.push(row);
  }

  findParent(sequence: number): Row {
    const { path } = this;
    while (path.length > 0 && path[path.length - 1].sequence !== sequence) path.pop();
    if (path.length === 0) path.push(this.find(sequence));
    return path[path.length - 1];
  }

  find(sequence: number): Row {
    const { all, bySequence, shared } = this;
    if (shared.has(sequence)) return shared.get(sequence)!;
    for (let at = bySequence.size; at < all.length; at++) bySequence.set(all[at].sequence, all[at]);
    return bySequence.get(sequence)!;
  }
}
