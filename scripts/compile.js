// Builds dist/ when a source file is newer than it.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const LAST_OUTPUT = 'dist/options.schema.json';
const PAGE = 'src/preview/page';
const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const inputs = ['src', 'functions']
  .flatMap((folder) => [folder, ...readdirSync(folder, { recursive: true }).map((name) => join(folder, name))])
  .concat('tsconfig.json', 'package.json', 'package-lock.json', 'scripts/bundle-command.js');

if (inputs.some((path) => changed(path) > changed(LAST_OUTPUT))) {
  rmSync('dist', { recursive: true, force: true });
  for (const project of ['.', PAGE])
    execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--project', project], { stdio: 'inherit' });
  copyFileSync(`${PAGE}/style.css`, `dist/${PAGE}/style.css`);
  await (await import('./bundle-command.js')).bundleCommand();
  chmodSync('dist/src/cli/main.js', 0o755);
  const { optionsJsonSchema } = await import('../dist/src/options/definition.js');
  writeFileSync(LAST_OUTPUT, `${JSON.stringify(optionsJsonSchema(), null, 2)}\n`);
}
