import { isMapping } from '../../config/merge.ts';
import { resolveSecrets } from '../../config/secrets.ts';
import {
  mappingOf,
  numberSetting,
  type SettingReader,
  settingGroup,
  textSetting,
} from '../../config/setting-readers.ts';
import { rule } from '../../errors/options.ts';
import { UserError } from '../../errors/user-error.ts';
import { valueText } from '../../values/format.ts';
import type { JsonObject } from '../../values/json.ts';

export interface MlflowSettings {
  /** Without credentials or a closing slash. */
  readonly trackingUri: string;
  readonly authorization?: string;
  readonly experiment?: string;
  readonly tags: Readonly<Record<string, string>>;
  /** For one request. */
  readonly timeoutSeconds: number;
}

/** Its error never shows the value. An empty one counts as not set, as from `${env:NAME,}`. */
const credential: SettingReader<string> = (value, path) => {
  const text = isMapping(value) || Array.isArray(value) ? '\n' : resolveSecrets(String(value)).trim();
  if (/\p{Cc}/u.test(text)) throw new UserError(`${path} must be one line of text, such as \${env:NAME}.`);
  return text;
};

const readSettings = settingGroup({
  enabled: (value, path) => {
    const text = resolveSecrets(valueText(value));
    if (text === 'true' || text === 'false') return text === 'true';
    throw new UserError(`${path} must be true or false.`);
  },
  trackingUri: textSetting(
    "a server's address, such as http://127.0.0.1:5000",
    (uri) => /^https?:\/\//.test(uri) && URL.canParse(uri),
  ),
  experiment: textSetting('a name'),
  token: credential,
  username: credential,
  password: credential,
  // As written, so that a secret's value cannot reach the server in a tag.
  tags: mappingOf(valueText),
  timeoutSeconds: numberSetting(rule.number({ min: 1, max: 3600 }, 'a number of seconds')),
});

export const mlflowJsonSchema = readSettings.jsonSchema;

/** Checks mlflow.yml and resolves its secrets. Nothing where it is switched off or empty. */
export function mlflowSettings(file: JsonObject): MlflowSettings | undefined {
  const { enabled = Object.keys(file).length > 0 } = readSettings({ enabled: file.enabled ?? null }, 'mlflow');
  if (!enabled) return undefined;
  const { trackingUri, token, experiment, tags = {}, timeoutSeconds = 10, ...login } = readSettings(file, 'mlflow');
  if (!trackingUri) throw new UserError('mlflow.yml needs trackingUri, such as http://127.0.0.1:5000.');
  const url = new URL(trackingUri);
  const { username = decodeURIComponent(url.username), password = decodeURIComponent(url.password) } = login;
  const basic = username ? `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` : undefined;
  return {
    trackingUri: url.origin + url.pathname.replace(/\/+$/, ''),
    authorization: token ? `Bearer ${token}` : basic,
    experiment,
    tags,
    timeoutSeconds,
  };
}
