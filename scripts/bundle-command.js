// Bundles the compiled command into dist/command. Finding and reading its 570 files would take most of its start.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { build } from 'rolldown';

const FOLDER = 'dist/command';
const LAZY_IDENTITY = '\0lazy-identity';
const PACKAGE = /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/;
// The project itself may lie in a folder of that name.
const isOfPackage = (id) => PACKAGE.test(relative('.', id));
const slashed = (path) => path.replaceAll('\\', '/');

const plugin = {
  name: 'command',
  resolveId(id, importer = '') {
    if (id === '@azure/identity' && isOfPackage(importer)) return LAZY_IDENTITY;
    // A copy of Node's own module, for browsers.
    if (id === 'readable-stream') return { id: 'node:stream', external: true };
    // Large, and needed by few commands or for few code pages.
    if (/^@azure\/(identity|storage-)/.test(id)) return { id, external: true };
    if (/iconv-lite/.test(importer) && id.startsWith('./tables/'))
      return { id: `iconv-lite/encodings/${id.slice(2)}`, external: true };
  },
  // These two do for the bundle what tedious-package.ts does for the library.
  load(id) {
    if (id === LAZY_IDENTITY)
      return "module.exports = new Proxy({}, { get: (_, name) => require('@azure/identity')[name] })";
    if (id.endsWith('tedious-package.js')) return "export { Connection, Request, TYPES } from 'tedious'";
  },
  /** A module still finds the files that lie beside it. */
  transform(code, id) {
    if (isOfPackage(id) || !code.includes('import.meta.url')) return undefined;
    const path = JSON.stringify(slashed(relative(FOLDER, id)));
    return code.replaceAll('import.meta.url', `new URL(${path}, import.meta.url).href`);
  },
};

function licenceOf(folder) {
  const { name, version, license, author } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const file = readdirSync(folder).find((it) => /^licen[cs]e/i.test(it));
  const text = file ? readFileSync(join(folder, file), 'utf8').trim() : `By ${author?.name ?? author}`;
  return `${name} ${version} (${license})\n\n${text}\n`;
}

export async function bundleCommand() {
  const { output } = await build({
    input: 'dist/src/cli/run.js',
    platform: 'node',
    // The main file of jsonc-parser hides its imports from a bundler.
    resolve: { mainFields: ['module', 'main'] },
    plugins: [plugin],
    output: {
      dir: FOLDER,
      format: 'cjs',
      entryFileNames: '[name].cjs',
      chunkFileNames: '[name].cjs',
      // Each chunk costs two reads, so all that a load needs is in one.
      codeSplitting: { groups: [{ name: 'common', test: /cli[\\/](program|load-command)\.js$/ }] },
      dynamicImportInCjs: false,
      comments: false,
      strict: true,
      // A text of one byte for each character is read faster.
      charset: 'ascii',
    },
  });
  const folders = new Set(
    output.flatMap(({ moduleIds }) => moduleIds).flatMap((id) => (isOfPackage(id) ? PACKAGE.exec(id)[0] : [])),
  );
  const licences = new Set([...folders].map(licenceOf).sort());
  writeFileSync(join(FOLDER, 'LICENSES.txt'), ['The packages that are bundled here:\n', ...licences].join('\n---\n\n'));
}
