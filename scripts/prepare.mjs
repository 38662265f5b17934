// npm runs this in a checkout, and also in an installed copy that a project links to, which is built already.
import { existsSync } from 'node:fs';

if (existsSync(new URL('build.mjs', import.meta.url))) await import('./build.mjs');
