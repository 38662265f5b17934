// The layers of docs/architecture.md, from the top. A folder imports only from its own line and those below it.
const LAYERS = [
  ['cli'],
  ['server', 'testing'],
  ['client'],
  ['runtime'],
  ['activities'],
  ['workflows'],
  ['host-modules'],
  ['index', 'templates', 'recipes', 'report'],
  ['planner'],
  ['nodes'],
  ['models'],
  ['pipeline'],
  ['ml', 'tuning', 'catalog'],
  ['table', 'store', 'config', 'native'],
  ['errors', 'values'],
];

const pathOf = (folders) => `^src/(${folders.join('|')})[/.]`;

export default {
  forbidden: [
    { name: 'no-circle', severity: 'error', from: {}, to: { circular: true } },
    { name: 'in-a-layer', severity: 'error', from: {}, to: { path: '^src/', pathNot: pathOf(LAYERS.flat()) } },
    ...LAYERS.slice(1).map((folders, above) => ({
      name: 'imports-point-down',
      severity: 'error',
      from: { path: pathOf(folders) },
      to: { path: pathOf(LAYERS.slice(0, above + 1).flat()) },
    })),
  ],
  options: { includeOnly: '^src/', parser: 'swc', tsPreCompilationDeps: true },
};
