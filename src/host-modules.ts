import { setHostModules } from './pipeline/code/host-modules.ts';

// Every entry point that loads pipelines imports this. It stands here, because these modules are above the loader.
setHostModules({
  cairnml: () => import('./index.ts'),
  'cairnml/ml': () => import('./ml/index.ts'),
  'cairnml/recipes': () => import('./recipes/index.ts'),
  'cairnml/tuning': () => import('./tuning/index.ts'),
});
