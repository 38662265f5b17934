import { mergeConfig } from '../config/merge.ts';
import { redactor } from '../config/secrets.ts';
import { UserError } from '../errors/user-error.ts';
import type { Warning } from '../errors/warnings.ts';
import { silenceWarnings } from '../errors/warnings.ts';
import { FIT_ID } from '../nodes/model/ids.ts';
import { hasEnsemble } from '../nodes/model/learner.ts';
import { buildStage } from '../nodes/model/ml-stage.ts';
import type { Code } from '../pipeline/code/code.ts';
import type { Node } from '../pipeline/node/node.ts';
import { type Read, Scope } from '../pipeline/node/scope.ts';
import { ParamValues } from '../pipeline/params.ts';
import { needsOf, type Plan, type Settings } from '../pipeline/plan.ts';
import { PlanError, type Problem } from '../pipeline/problems.ts';
import type { Project } from '../pipeline/project.ts';
import type { Session } from '../pipeline/session.ts';
import { holdPlan, withoutGc } from '../store/holds.ts';
import type { RunRequest } from '../store/runs.ts';
import { configureDatabase } from '../table/duckdb/database.ts';
import { captureSources } from './capture-sources.ts';
import { checkSettings } from './check-settings.ts';
import { findEarlier } from './earlier-runs.ts';
import { buildGraph } from './graph.ts';
import { locateOutputs } from './output-dir.ts';
import { planTuning } from './plan-tuning.ts';
import { planNodes } from './planner.ts';
import { storeCode } from './store-code.ts';
import { chooseTags } from './tags.ts';
import { tunedParams } from './tuned-params.ts';

interface Draft {
  readonly plan: Plan;
  readonly problems: readonly Problem[];
}

/** A mistake in the estimator is reported when its node is checked. */
async function buildsEnsemble(session: Session, nodes: readonly Node[]): Promise<boolean> {
  const node = nodes.find(({ id }) => id === FIT_ID);
  if (!node) return false;
  const scope = new Scope({ session, node, upstream: new Map(), isPlanning: true });
  return silenceWarnings(() =>
    buildStage(scope, session.code.definition.model!.estimator).then(hasEnsemble, () => false),
  );
}

async function draft(session: Session, trained: Plan | undefined, known: readonly Read[]): Promise<Draft> {
  const captured = await captureSources(session, buildGraph(session), trained);
  let planning: Session = { ...session, sources: captured.sources };
  // Again, because a source's files decide how many partitions it has.
  let graph = buildGraph(planning);
  const tuning = await planTuning(planning, graph.nodes, captured.reads);
  const found = {
    ...(tuning.settings && { tuning: tuning.settings }),
    ...((await buildsEnsemble(planning, graph.nodes)) && { hasEnsemble: true }),
  };
  if (Object.keys(found).length > 0) {
    planning = { ...planning, settings: { ...session.settings, ...found } };
    graph = buildGraph(planning);
  }
  const { nodes, twins, problems, reads } = await planNodes(planning, graph.nodes);
  const checked = checkSettings(planning, graph, [...known, ...captured.reads, ...tuning.reads, ...reads]);
  const dataSets = graph.outputs.map(({ name, node, table }) => [name, { node: twins[node] ?? node, table }]);
  const warnings = [
    ...Object.values(captured.sources).flatMap(({ reading }) => reading.warnings),
    ...tuning.warnings,
    ...checked.warnings,
  ];
  return {
    plan: {
      ...planning.settings,
      sources: captured.sources,
      nodes,
      twins,
      dataSets: Object.fromEntries(dataSets),
      warnings,
    },
    problems: [
      ...(session.code.problems ?? []),
      ...graph.problems,
      ...captured.problems,
      ...tuning.problems,
      ...problems,
      ...checked.problems,
    ],
  };
}

/** Test rows may lack labels, even so far that the label cannot be built for them. */
async function draftWithoutTestLabels(
  session: Session,
  trained: Plan | undefined,
  known: readonly Read[],
  cause: string,
): Promise<Plan | undefined> {
  const { settings, code } = session;
  const { label, targetUser } = code.definition;
  if (!label || !targetUser || !settings.tags.includes('predict') || settings.request.tags?.includes('evaluate'))
    return undefined;
  const tags = settings.tags.filter((tag) => tag !== 'evaluate');
  const { plan, problems } = await draft(
    { ...session, settings: { ...settings, tags, hasTestLabels: false } },
    trained,
    known,
  );
  const warning: Warning = { code: 'missingLabels', message: `the test rows get no labels, because of ${cause}` };
  return problems.length > 0 ? undefined : { ...plan, warnings: [...plan.warnings, warning] };
}

async function planRun({ dir, config, store }: Project, code: Code, request: RunRequest): Promise<Plan> {
  const { definition } = code;
  const redact = redactor(config);
  const { timeZone, threads, memory } = config.engine;
  await configureDatabase({ timeZone, memory, ...(threads && { threads }) });
  const tags = chooseTags(definition, request.tags);
  const params = await ParamValues.of(config.params, definition.params).catch((error: unknown) => {
    throw error instanceof PlanError ? new PlanError(error.problems.map(redact)) : error;
  });

  const reads: Read[] = [];
  const view = params.view((path) => reads.push(['params', ...path]));
  let location: ReturnType<typeof locateOutputs>;
  try {
    location = locateOutputs(definition, {
      projectDir: dir,
      params: view,
      runDate: new Date(request.runDate),
      timeZone,
    });
  } catch (error) {
    throw new UserError(
      redact(code.places.describe({ step: { title: 'path.subdirOrder', landmarks: [['subdirOrder']] }, error })),
    );
  }
  const { earlier, trained, warnings: ofEarlier } = await findEarlier(store, request, tags, location.experiment);
  const { tuned, warnings: ofTuned } = await tunedParams(store, { request, config }, tags, earlier);
  const warned = (plan: Plan): Plan => ({ ...plan, warnings: [...ofEarlier, ...ofTuned, ...plan.warnings] });
  const settings: Settings = {
    request,
    projectDir: dir,
    tags,
    earlier,
    hasTestLabels: true,
    allow: definition.allow ?? [],
    ...location,
    config: { ...config, params: mergeConfig(config.params, tuned) },
    ...(await storeCode(store, code)),
  };
  const session: Session = { store, code, params: params.with(tuned), settings, sources: {} };

  const { plan, problems } = await draft(session, trained, reads);
  if (problems.length === 0) return warned(plan);
  const messages = problems.map((problem) => redact(code.places.describe(problem)));
  // A store or bucket that is away for a moment is no mistake in the pipeline, and no reason to go without labels.
  if (problems.some(({ error }) => Object(error).retryable === true))
    throw Object.assign(new PlanError(messages), { retryable: true });
  const unlabelled = await draftWithoutTestLabels(session, trained, reads, messages[0]!);
  if (!unlabelled) throw new PlanError(messages);
  return warned(unlabelled);
}

/** Checks a run from end to end and describes it as plain data, or throws a PlanError with every mistake found. */
export function makePlan(project: Project, code: Code, request: RunRequest): Promise<Plan> {
  return withoutGc(project.store, async () => {
    const plan = await planRun(project, code, request);
    await holdPlan(project.store, request.runId, needsOf(plan));
    return plan;
  });
}
