// Loads the chunks of the bundled command, and keeps V8's code for each in a folder beside them. Node's own compile
// cache holds only a file's top level; this one has every function that has run, which saves a quarter of the start.
import { createRequire } from 'node:module';

// An import of these would also load all that they load on demand.
const require = createRequire(import.meta.url);
const fs = require('node:fs') as typeof import('node:fs');
const { join } = require('node:path') as typeof import('node:path');
const { cachedDataVersionTag } = require('node:v8') as typeof import('node:v8');
const { Script } = require('node:vm') as typeof import('node:vm');
const { crc32 } = require('node:zlib') as typeof import('node:zlib');

const CACHE = 'cache';
const OPENING = Buffer.from('(function (exports, require, module, __filename, __dirname) {');
const CLOSING = Buffer.from('\n})');
/** A saved file has a checksum, a byte for whether its run was thorough, and the code, which V8 wants aligned. */
const [CHECKSUM_BYTES, HEADER_BYTES] = [4, 8];

interface Chunk {
  name: string;
  tag: number;
  sourceSum: number;
  script: InstanceType<typeof Script>;
  saved: 'nothing' | 'some' | 'thorough';
}

export class Bundle {
  private readonly modules = new Map<string, { exports: unknown }>();
  private readonly chunks: Chunk[] = [];

  constructor(private readonly folder: string) {}

  require(name: string): unknown {
    const known = this.modules.get(name);
    if (known) return known.exports;
    const module = { exports: {} };
    this.modules.set(name, module);
    const filename = join(this.folder, name);
    const requireHere = (id: string): unknown => (id.startsWith('./') ? this.require(id.slice(2)) : require(id));
    this.compile(name, filename)(module.exports, requireHere, module, filename, this.folder);
    return module.exports;
  }

  get wantsThoroughCode(): boolean {
    return this.chunks.some(({ saved }) => saved !== 'thorough') && this.mayWrite();
  }

  /**
   * Saves the code of the chunks that have none. A run that `isThorough` has called what others never do, so it saves
   * that of all, unless each is from such a run.
   */
  saveCode(isThorough: boolean): void {
    const savesAll = isThorough && this.wantsThoroughCode;
    const wanted = this.chunks.filter(({ saved }) => savesAll || saved === 'nothing');
    if (wanted.length === 0 || !this.mayWrite()) return;
    try {
      for (const chunk of wanted) if (chunk.tag === cachedDataVersionTag()) this.save(chunk, isThorough);
    } catch {
      // A full disk, say, costs the next start some time and nothing else.
    }
  }

  /** Where the package may not be written, the command compiles at each start. */
  private mayWrite(): boolean {
    try {
      fs.mkdirSync(join(this.folder, CACHE), { recursive: true });
      fs.accessSync(join(this.folder, CACHE), fs.constants.W_OK);
      return true;
    } catch {
      return false;
    }
  }

  private save(chunk: Chunk, isThorough: boolean): void {
    const path = this.codePath(chunk.name, chunk.tag);
    const file = Buffer.concat([Buffer.alloc(HEADER_BYTES), chunk.script.createCachedData()]);
    file[CHECKSUM_BYTES] = Number(isThorough);
    file.writeUInt32LE(crc32(file.subarray(CHECKSUM_BYTES), chunk.sourceSum));
    fs.writeFileSync(`${path}.${process.pid}`, file);
    fs.renameSync(`${path}.${process.pid}`, path);
    chunk.saved = isThorough ? 'thorough' : 'some';
  }

  private compile(name: string, filename: string): (...parameters: unknown[]) => void {
    const source = Buffer.concat([OPENING, fs.readFileSync(filename), CLOSING]);
    const [tag, sourceSum] = [cachedDataVersionTag(), crc32(source)];
    const file = this.savedFile(name, tag, sourceSum);
    const script = new Script(source.toString('latin1'), { filename, cachedData: file?.subarray(HEADER_BYTES) });
    const saved = !file || script.cachedDataRejected ? 'nothing' : file[CHECKSUM_BYTES] ? 'thorough' : 'some';
    this.chunks.push({ name, tag, sourceSum, script, saved });
    return script.runInThisContext();
  }

  /** V8 checks only the source's length, and would run damaged code. */
  private savedFile(name: string, tag: number, sourceSum: number): Buffer | undefined {
    try {
      const file = fs.readFileSync(this.codePath(name, tag));
      return file.readUInt32LE() === crc32(file.subarray(CHECKSUM_BYTES), sourceSum) ? file : undefined;
    } catch {
      return undefined;
    }
  }

  private codePath(name: string, tag: number): string {
    return join(this.folder, CACHE, `${name}.${tag}`);
  }
}
