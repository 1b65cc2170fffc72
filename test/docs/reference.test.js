import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { buildProgram } from '../../dist/src/cli/program.js';
import { optionsDefinition, optionsJsonSchema } from '../../dist/src/options/definition.js';
import { OPTION_GROUPS } from '../../dist/src/options/groups.js';
import { resolveOptions } from '../../dist/src/options/resolve-options.js';
import { PROBLEM_CODES } from '../../dist/src/report/codes.js';
import { xmlbulk } from '../support/loading.js';

const at = (path) => new URL(`../../${path}`, import.meta.url);
const read = (path) => readFileSync(at(path), 'utf8');
/** A page's table rows, as the name in the first cell and the text of the second. */
const rowsOf = (page) =>
  new Map([...read(page).matchAll(/^\| `(.+?)` +\|(.*?)\|/gm)].map(([, name, next]) => [name, next.trim()]));
const blockOf = (page, language) => new RegExp(`\`\`\`${language}\\r?\\n([^]*?)\`\`\``).exec(read(page))[1];

test('errors.md has every code, and no other', () => {
  assert.deepEqual([...rowsOf('docs/errors.md').keys()].sort(), [...PROBLEM_CODES].sort());
});

test('options.md has every option with its default, and a valid example', () => {
  const rows = rowsOf('docs/options.md');
  for (const [name, { default: initial }] of Object.entries(optionsJsonSchema().properties))
    if (name !== '$schema')
      assert.equal(rows.get(name), initial === undefined ? '' : `\`${JSON.stringify(initial)}\``, name);
  assert.equal(resolveOptions(JSON.parse(blockOf('docs/options.md', 'json'))).mode, 'upsert');
});

test('options.md has every setting that the source names', () => {
  const sources = readdirSync(at('src'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  const settings = new Set(sources.flatMap((name) => read(`src/${name}`).match(/XMLBULK(_[A-Z]+)+/g) ?? []));
  const rows = rowsOf('docs/options.md');
  assert.ok(settings.has('XMLBULK_DATABASE'));
  assert.deepEqual(
    [...settings].filter((name) => !rows.has(name)),
    [],
  );
});

test('options.md and --help have every option once, in the same groups', async () => {
  assert.deepEqual(Object.values(OPTION_GROUPS).flat().sort(), Object.keys(optionsDefinition.shape).sort());
  const sections = read('docs/options.md').split(/^## /m).slice(1, -1);
  const namesIn = (section) => [...section.matchAll(/^\| `(\w+)`/gm)].map(([, name]) => name);
  assert.deepEqual(
    sections.map((it) => [/.*/.exec(it)[0], namesIn(it)]),
    Object.entries(OPTION_GROUPS),
  );
  const { stdout } = await xmlbulk(['load', '--help']);
  for (const [purpose, names] of Object.entries(OPTION_GROUPS)) {
    const flags = stdout
      .split(`${purpose}:\n`)[1]
      .split('\n\n')[0]
      .match(/^ {2}--[\w-]+/gm);
    assert.deepEqual(
      flags.map((flag) => flag.replace(/^ *--(no-)?|-/g, '')),
      names.map((name) => name.toLowerCase()),
    );
  }
});

test('commands.md has every command', () => {
  const listed = [...rowsOf('docs/commands.md').keys()].map((usage) => usage.split(' ')[0]);
  assert.deepEqual(
    buildProgram([])
      .commands.map((it) => it.name())
      .filter((name) => !listed.includes(name)),
    [],
  );
});

test('every link between pages leads to a page and a heading', () => {
  const anchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .trim()
      .replaceAll(' ', '-');
  for (const page of [
    'README.md',
    ...readdirSync(at('docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ]) {
    for (const [, path, hash] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = new URL(path, at(page));
      assert.ok(existsSync(target), `${page} links to ${path}`);
      const headings = hash
        ? [...readFileSync(target, 'utf8').matchAll(/^#+ (.*)$/gm)].map(([, heading]) => anchor(heading))
        : [];
      assert.ok(!hash || headings.includes(hash), `${page} links to ${path}#${hash}`);
    }
  }
});
