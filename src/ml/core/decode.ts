import { readFile } from 'node:fs/promises';
import { hasCode, UserError } from '../../errors/user-error.ts';
import { isPlainObject } from '../../values/json.ts';
import { FORMAT, FORMAT_VERSION, TYPED_ARRAYS } from './encode.ts';
import { findDefinition } from './registry.ts';
import { Stage } from './stage.ts';
import { Transformer } from './transformer.ts';

function fromJson(json: unknown): unknown {
  if (Array.isArray(json)) return json.map(fromJson);
  if (!isPlainObject(json)) return json;
  const { $: kind, value } = json;
  switch (kind) {
    case undefined:
      return Object.fromEntries(Object.entries(json).map(([key, item]) => [key, fromJson(item)]));
    case 'undefined':
      return undefined;
    case 'number':
      return Number(value);
    case 'bigint':
      return BigInt(value as string);
    case 'Date':
      return new Date(fromJson(value) as number);
    case 'Map':
      return new Map(fromJson(value) as [unknown, unknown][]);
    case 'Set':
      return new Set(fromJson(value) as unknown[]);
    case 'object':
      return Object.fromEntries(fromJson(value) as [string, unknown][]);
    case 'stage':
    case 'customStage': {
      const { stageClass } = findDefinition(String(json.name), kind === 'stage');
      return Reflect.construct(stageClass, [fromJson(json.params), fromJson(json.state)]);
    }
    default: {
      if (!Object.hasOwn(TYPED_ARRAYS, String(kind))) throw new UserError('the saved stage is damaged. Save it again.');
      // A copy, because a Buffer may start anywhere in a shared pool.
      const { buffer } = new Uint8Array(Buffer.from(value as string, 'base64'));
      return new TYPED_ARRAYS[kind as keyof typeof TYPED_ARRAYS](buffer);
    }
  }
}

function parse(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    return undefined;
  }
}

/** Reads what `encodeModel` wrote. It finds the stages whose modules are loaded: src/ml/index.ts loads cairnml's own. */
export function decodeStage(bytes: Uint8Array, source = 'the data'): Stage {
  const file = parse(bytes);
  const notAStage = new UserError(`${source} is not a saved cairnml stage, or is cut short. Write one with save().`);
  if (!isPlainObject(file) || file.format !== FORMAT) throw notAStage;
  if (file.version !== FORMAT_VERSION) {
    throw new UserError(
      `${source} has format ${file.version}, and this cairnml reads ${FORMAT_VERSION}. Upgrade cairnml.`,
    );
  }
  const stage = fromJson(file.stage);
  if (!(stage instanceof Stage)) throw notAStage;
  return stage;
}

/** Whether a saved stage holds a user's own, which needs its code to be loaded. */
export function holdsOwnStage(bytes: Uint8Array): boolean {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).includes('{"$":"customStage"');
}

export async function decodeModel(bytes: Uint8Array): Promise<Transformer> {
  const stage = decodeStage(bytes);
  if (stage instanceof Transformer) return stage;
  throw new UserError(`the data holds ${stage.stageName}, which is not fitted. Save the model that its fit returns.`);
}

/** Reads a file that `save` wrote. Give the class that you expect, to have it checked and typed. */
export async function loadStage<Loaded extends Stage = Transformer>(
  path: string,
  expected?: abstract new (...args: never[]) => Loaded,
): Promise<Loaded> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw hasCode(error, 'ENOENT', 'EISDIR') ? new UserError(`there is no file at ${path}. Check the path.`) : error;
  });
  const stage = decodeStage(bytes, path);
  const { stageName } = stage;
  if (!expected || stage instanceof expected) return stage as Loaded;
  throw new UserError(`${path} holds a ${stageName}, not a ${expected.name}.`);
}
