// Loads the chunks of the bundled command, and keeps V8's code for each in a folder beside them. Node's own compile
// cache holds only a file's top level; this one has every function that has run, which saves a quarter of the start.
import { createRequire } from 'node:module';

// An import of these would also load all that they load on demand.
const require = createRequire(import.meta.url);
const { mkdirSync, readFileSync, renameSync, writeFileSync } = require('node:fs') as typeof import('node:fs');
const { join } = require('node:path') as typeof import('node:path');
const { cachedDataVersionTag } = require('node:v8') as typeof import('node:v8');
const { Script } = require('node:vm') as typeof import('node:vm');
const { crc32 } = require('node:zlib') as typeof import('node:zlib');

const CHECKSUM_BYTES = 4;

export class Bundle {
  private readonly modules = new Map<string, { exports: unknown }>();
  private unsaved: { name: string; tag: number; sourceSum: number; script: InstanceType<typeof Script> }[] = [];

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

  /** Code is of use only under the flags of V8 that it was made with, so call this before they change too. */
  readonly saveCode = (): void => {
    for (const { name, tag, sourceSum, script } of this.unsaved.splice(0)) {
      if (tag !== cachedDataVersionTag()) continue;
      const code = script.createCachedData();
      const checksum = Buffer.alloc(CHECKSUM_BYTES);
      checksum.writeUInt32LE(crc32(code, sourceSum));
      const path = this.codePath(name, tag);
      try {
        mkdirSync(join(path, '..'), { recursive: true });
        writeFileSync(`${path}.${process.pid}`, Buffer.concat([checksum, code]));
        renameSync(`${path}.${process.pid}`, path);
      } catch {
        // Where the package may not be written, the command compiles at each start.
        return;
      }
    }
  };

  private compile(name: string, filename: string): (...parameters: unknown[]) => void {
    const source = readFileSync(filename);
    const [tag, sourceSum] = [cachedDataVersionTag(), crc32(source)];
    const cachedData = this.savedCode(name, tag, sourceSum);
    const wrapped = `(function (exports, require, module, __filename, __dirname) {${source}\n})`;
    const script = new Script(wrapped, { filename, cachedData });
    if (!cachedData || script.cachedDataRejected) this.unsaved.push({ name, tag, sourceSum, script });
    return script.runInThisContext();
  }

  /** V8 checks only the source's length, and would run damaged code. */
  private savedCode(name: string, tag: number, sourceSum: number): Buffer | undefined {
    try {
      const saved = readFileSync(this.codePath(name, tag));
      const code = saved.subarray(CHECKSUM_BYTES);
      return saved.readUInt32LE() === crc32(code, sourceSum) ? code : undefined;
    } catch {
      return undefined;
    }
  }

  private codePath(name: string, tag: number): string {
    return join(this.folder, 'cache', `${name}.${tag}`);
  }
}
