import { setTimeout as sleep } from 'node:timers/promises';
import { spellings } from '../../config/secrets.ts';
import { messageOf, UserError } from '../../errors/user-error.ts';
import { shorten } from '../../values/format.ts';
import type { MlflowSettings } from './settings.ts';

export class MlflowError extends UserError {
  /** MLflow's own, such as `RESOURCE_DOES_NOT_EXIST`. */
  readonly code: string | undefined;
  /** Whether trying again may help. */
  readonly isRetryable: boolean;

  constructor(message: string, { code, isRetryable = false }: { code?: string; isRetryable?: boolean } = {}) {
    super(message);
    this.code = code;
    this.isRetryable = isRetryable;
  }
}

const WAITS_MS = [100, 400, 1000];

/** `work` must look before it creates, because a request that seems to have failed may have had its effect. */
export async function retrying<T>(work: () => Promise<T>): Promise<T> {
  for (const wait of WAITS_MS) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof MlflowError && error.isRetryable)) throw error;
      await sleep(wait);
    }
  }
  return work();
}

function parse(text: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(text || '{}') ?? undefined;
  } catch {
    return undefined;
  }
}

/** One line of what a server said, be it MLflow's JSON, plain text or a proxy's page. */
function serverText(text: string, answer: Record<string, unknown> | undefined): string {
  const message = [answer?.message, answer?.detail, answer?.error].find((field) => typeof field === 'string');
  const start = text.slice(0, 50_000);
  const words = /^\s*</.test(start) ? start.replace(/<(script|style)\b.*?<\/\1>|<[^<>]*>/gis, ' ') : start;
  return (message ?? words).replace(/[\s\p{Cc}]+/gu, ' ').trim();
}

/** A server may quote what it was sent. */
function withoutCredentials(text: string, authorization = ''): string {
  const [scheme, sent = ''] = authorization.split(/ (.*)/);
  const password =
    scheme === 'Basic'
      ? Buffer.from(sent, 'base64')
          .toString()
          .replace(/^[^:]*:/, '')
      : '';
  const secrets = [sent, password].filter(Boolean).flatMap(spellings);
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
}

function adviceFor(status: number, said: string, isFromMlflow: boolean): string {
  if (/host header/i.test(said)) return "Add trackingUri's host and port to the server's --allowed-hosts.";
  if (status === 401 || (status === 403 && !said)) return 'Check the credentials in mlflow.yml.';
  return isFromMlflow || status === 403 || status === 429 || status >= 500 ? '' : 'Check trackingUri.';
}

/** MLflow's REST API. */
export class MlflowApi {
  readonly #settings: MlflowSettings;

  constructor(settings: MlflowSettings) {
    this.#settings = settings;
  }

  get<T>(path: string, query: Record<string, string>): Promise<T> {
    return this.#request('GET', `mlflow/${path}?${new URLSearchParams(query)}`);
  }

  post<T>(path: string, body: object): Promise<T> {
    return this.#request('POST', `mlflow/${path}`, { type: 'application/json', text: JSON.stringify(body) });
  }

  /** Always through the tracking server, whatever host the run's own address names. */
  async upload(artifactUri: string, name: string, page: string): Promise<void> {
    const folder = /^mlflow-artifacts:(?:\/\/[^/]*)?\/(.+)$|\/api\/2\.0\/mlflow-artifacts\/artifacts\/(.+)$/.exec(
      artifactUri,
    );
    if (!folder) {
      throw new MlflowError(
        `all but the report is there, as this experiment keeps its files at ${artifactUri}. ` +
          'Use an experiment that was made on a server with --serve-artifacts.',
      );
    }
    await this.#request('PUT', `mlflow-artifacts/artifacts/${folder[1] ?? folder[2]}/${name}`, {
      type: 'text/html',
      text: page,
    });
  }

  async #request<T>(method: string, path: string, body?: { type: string; text: string }): Promise<T> {
    const { trackingUri, authorization, timeoutSeconds } = this.#settings;
    const headers = { ...(authorization && { authorization }), ...(body && { 'content-type': body.type }) };
    const signal = AbortSignal.timeout(timeoutSeconds * 1000);
    let status: number;
    let text: string;
    try {
      // A redirect is not followed, so that the run's data goes to the configured server alone.
      const options = { method, headers, body: body?.text, signal, redirect: 'manual' } as const;
      const response = await fetch(`${trackingUri}/api/2.0/${path}`, options);
      [status, text] = [response.status, await response.text()];
    } catch (error) {
      // A time-out is final, so that a hung server holds up the run only once.
      if (signal.aborted) throw new MlflowError(`${trackingUri} gave no answer within ${timeoutSeconds} s.`);
      const cause = (error as { cause?: NodeJS.ErrnoException }).cause;
      throw new MlflowError(`${trackingUri} cannot be reached (${cause?.code ?? messageOf(cause ?? error)}).`, {
        isRetryable: true,
      });
    }
    const answer = parse(text);
    if (status < 300 && answer) return answer as T;
    const said = shorten(withoutCredentials(serverText(text, answer), authorization), 300);
    const hint = adviceFor(status, said, answer?.error_code !== undefined);
    const reason = [said && hint ? said.replace(/\.?$/, '.') : said, hint].filter(Boolean).join(' ');
    throw new MlflowError(`${trackingUri} answered ${path.split('?')[0]} with status ${status}. ${reason}`, {
      code: answer?.error_code as string | undefined,
      isRetryable: status === 429 || status >= 500,
    });
  }
}
