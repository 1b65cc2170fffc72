import { SpareBuffers } from '../basics/spare-buffers.js';
import { Row } from '../records/row.js';

export const BYTES_PER_PLACE = 16;
const INITIAL_ROWS = 1024;

/** Where rows came from, in a form that keeps neither them nor the collector busy. */
export class RowPlaces {
  private readonly spares = SpareBuffers.shared;
  private bytes = this.spares.take(INITIAL_ROWS * BYTES_PER_PLACE);
  /** The line and the column of each row. */
  private numbers = new Float64Array(this.bytes.buffer);
  count = 0;
  /** Each applies up to the start of the next. */
  private readonly runs: (Pick<Row, 'shape' | 'file'> & { start: number })[] = [];
  /** Those of the last run. */
  private shape: Row['shape'] | undefined = undefined;
  private file: string | undefined = undefined;

  add({ shape, file, line, column }: Row): void {
    const at = this.count * 2;
    if (at === this.numbers.length) this.grow();
    if (shape !== this.shape || file !== this.file) this.startRun(shape, file);
    this.numbers[at] = line;
    this.numbers[at + 1] = column;
    this.count++;
  }

  /** Rows that have a place and nothing else. The `sequence` of each is its index. */
  standIns(): Row[] {
    const { numbers, runs } = this;
    const rows: Row[] = [];
    for (const [run, { shape, file, start }] of runs.entries()) {
      for (let at = start; at < (runs[run + 1]?.start ?? this.count); at++)
        rows.push(new Row(shape, [], undefined, at, file, numbers[at * 2], numbers[at * 2 + 1]));
    }
    return rows;
  }

  /** The places are gone after that. */
  release(): void {
    this.spares.giveBack(this.bytes);
  }

  private grow(): void {
    const { bytes } = this;
    this.bytes = this.spares.exchange(bytes, bytes.length, bytes.length * 2);
    this.numbers = new Float64Array(this.bytes.buffer);
  }

  private startRun(shape: Row['shape'], file: string | undefined): void {
    this.runs.push({ shape, file, start: this.count });
    [this.shape, this.file] = [shape, file];
  }
}
