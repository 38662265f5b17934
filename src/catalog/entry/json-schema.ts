import { z } from 'zod';
import { BUILT_IN_DATA_SETS } from '../built-in-data-sets.ts';
import { FORMAT_NAMES } from '../formats/formats.ts';
import { contract, fileOptions, postgresOptions } from './options.ts';

function propertiesOf(shape: z.ZodType): Record<string, object> {
  const { properties } = z.toJSONSchema(shape, { io: 'input', target: 'draft-7', override: widenLists });
  return properties as Record<string, object>;
}

/** Wherever a list is expected, one item alone is taken too. */
function widenLists({ jsonSchema }: { jsonSchema: Record<string, unknown> }): void {
  if (jsonSchema.type === 'array') jsonSchema.type = ['array', 'string', 'number', 'boolean'];
}

/** catalog.yml, for editors. It lets other keys and types pass, because Kedro's and a user's own are valid too. */
export function catalogJsonSchema(): object {
  const properties = {
    type: { anyOf: [{ enum: [...FORMAT_NAMES, ...Object.keys(BUILT_IN_DATA_SETS)] }, { type: 'string' }] },
    filepath: { type: 'string', description: 'A file, folder, pattern or s3:// URL, relative to the project.' },
    ...propertiesOf(fileOptions),
    ...propertiesOf(z.object({ ...postgresOptions.shape, params: z.array(z.unknown()) })),
    ...propertiesOf(contract),
  };
  return { type: 'object', patternProperties: { '^[^_]': { type: 'object', properties } } };
}
