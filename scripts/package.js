// Makes the zip that Azure runs, from dist/ and the installed production dependencies. Takes an optional output path.
import { createWriteStream, readdirSync, readFileSync, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import yazl from 'yazl';

const NEVER_RUN = /\.(map|d\.[cm]?ts)$|^dist\/command$/;
const output = process.argv[2] ?? 'xmlbulk-function.zip';
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

/** Nested packages are left out, as the lock file lists each of them. */
function filesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.name === 'node_modules' || NEVER_RUN.test(path)) return [];
    return entry.isDirectory() ? filesIn(path) : [path];
  });
}

// The optional packages serve Node 20 alone, and are built for the machine that installed them.
const packages = Object.entries(readJson('package-lock.json').packages)
  .filter(([path, { dev, optional, devOptional }]) => path && !dev && !optional && !devOptional)
  .map(([path]) => path);
const files = ['host.json', 'LICENSE', ...['dist', ...packages].flatMap(filesIn)];
const { name, version, license, type, main, dependencies } = readJson('package.json');

const zip = new yazl.ZipFile();
zip.addBuffer(
  Buffer.from(JSON.stringify({ name, version, license, type, main, dependencies }, null, 2)),
  'package.json',
);
for (const path of files) zip.addFile(path, path);
zip.end();
await pipeline(zip.outputStream, createWriteStream(output));
console.log(`${output}: ${packages.length} packages, ${(statSync(output).size / 1e6).toFixed(1)} MB`);
