#!/usr/bin/env node
import { fileURLToPath } from 'node:url';
import { Bundle } from './bundle.js';
import type * as Run from './run.js';

const bundle = new Bundle(fileURLToPath(new URL('../../command', import.meta.url)));
process.on('exit', () => bundle.saveCode(false));
(bundle.require('run.cjs') as typeof Run).noteBundle(bundle);
