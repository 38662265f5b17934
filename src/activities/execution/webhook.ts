import { setTimeout as sleep } from 'node:timers/promises';
import type { EngineConfig } from '../../config/engine.ts';
import { isWebUrl } from '../../config/engine.ts';
import type { Config } from '../../config/load-config.ts';
import { redactor, resolveSecrets } from '../../config/secrets.ts';
import { rootMessage, UserError } from '../../errors/user-error.ts';
import { DRIFT_LIMITS_ID } from '../../nodes/drift/ids.ts';
import type { ModelOutcome } from '../../nodes/outcome.ts';
import type { Plan } from '../../pipeline/plan.ts';
import { findPublication } from '../../store/publications.ts';
import { RunRecords, type RunRequest, type StoredResult } from '../../store/runs.ts';
import type { Store } from '../../store/store.ts';

const REQUEST_MS = 10_000;
const MOST_DRIFTED_INPUTS = 50;

interface RunEvent {
  readonly event: 'failure' | 'drift' | 'promotion';
  /** A sentence for people. Chat services show a field of this name. */
  readonly text: string;
}

function eventsOf({ runId, status, error, warnings, nodes, promotion }: StoredResult & ModelOutcome): RunEvent[] {
  const drifts = warnings.filter(({ code }) => code === 'drift').map(({ message }) => message);
  if (nodes.some(({ id, status: own }) => id === DRIFT_LIMITS_ID && own === 'failed')) drifts.push(error!.message);
  const texts = {
    failure: status === 'failed' && `failed: ${error?.message}`,
    drift: drifts.length > 0 && `found drift: ${drifts.slice(0, MOST_DRIFTED_INPUTS).join('\n')}`,
    promotion: promotion?.outcome === 'promoted' && `promoted a model. ${promotion.reason}`,
  };
  return Object.entries(texts).flatMap(([event, text]) =>
    text ? { event: event as RunEvent['event'], text: `Run ${runId} ${text}` } : [],
  );
}

/** A firing that has no plan still has the config that was published. */
async function configOf(store: Store, request: RunRequest, planHash: string | undefined): Promise<Config | undefined> {
  if (planHash) return (await store.objects.findRecord<Plan>(planHash))?.config;
  return (await findPublication(store, request.published ?? ''))?.config;
}

async function post(webhook: string, body: string): Promise<void> {
  const address = resolveSecrets(webhook).trim();
  if (!isWebUrl(address)) throw new UserError('it is not an http:// or https:// address');
  const url = new URL(address);
  const headers = new Headers({ 'content-type': 'application/json' });
  if (url.username) {
    const login = [url.username, url.password].map(decodeURIComponent).join(':');
    headers.set('authorization', `Basic ${Buffer.from(login).toString('base64')}`);
  }
  Object.assign(url, { username: '', password: '' });
  // Following a redirect would turn the POST into a GET, and lose the event.
  const signal = AbortSignal.timeout(REQUEST_MS);
  const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal });
  await response.body?.cancel();
  if (response.ok) return;
  const mayRetry = response.status >= 500 || [408, 429].includes(response.status);
  throw new (mayRetry ? Error : UserError)(`it answered ${response.status}`);
}

async function withRetries({ retry }: EngineConfig, attempt: () => Promise<void>): Promise<void> {
  for (let number = 1; ; number++) {
    try {
      return await attempt();
    } catch (error) {
      if (error instanceof UserError || number >= retry.attempts) throw error;
      await sleep(1000 * Math.min(retry.initialSeconds * retry.backoff ** (number - 1), retry.maxSeconds));
    }
  }
}

/**
 * Tells the run's webhook, if it has one, of an ended execution's failure, drift and promotion. An event may arrive
 * twice if a worker dies. One that cannot be delivered becomes a warning of the run.
 */
export async function callWebhook(store: Store, runId: string, number: number): Promise<void> {
  const records = new RunRecords(store, runId);
  const result: StoredResult & ModelOutcome = (await records.result(number))!;
  const events = eventsOf(result);
  if (events.length === 0) return;
  const request = await records.request();
  const config = await configOf(store, request, (await records.executions.get(String(number)))?.plan);
  const webhook = config?.engine.webhook;
  if (!config || !webhook) return;
  const redact = redactor(config);
  const { pipeline, runDate, schedule } = request;
  const { status, finishedAt, error, metrics, model, promotion } = result;
  const drift = result.drift && { ...result.drift, inputs: result.drift.inputs.slice(0, MOST_DRIFTED_INPUTS) };
  const run = { pipeline, runId, runDate, schedule, status, finishedAt, error, metrics, model, drift, promotion };
  for (const { event, text } of events) {
    const name = `${number}-${event}`;
    if (await records.deliveries.get(name)) continue;
    const body = redact(JSON.stringify({ id: `${runId}/${name}`, event, text, ...run }));
    const warning = await withRetries(config.engine, () => post(webhook, body)).catch((cause: unknown) => ({
      code: 'webhook',
      message: redact(`the webhook did not hear of the ${event}: ${rootMessage(cause)}. Check engine.webhook.`),
    }));
    await records.deliveries.set(name, { execution: number, warning: warning ?? undefined });
  }
}
