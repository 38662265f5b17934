import { ANY } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import { messageOf } from '../../errors/user-error.ts';
import { Chunk } from './chunk.ts';
import { withConnection } from './database.ts';
import type { Kernel } from './kernel.ts';

// DuckDB cannot forget a function, so there is one for each result type, and its first argument picks the kernel.
// Kernels are held weakly: a model's memory goes when its last table does.
const kernels = new Map<number, WeakRef<Kernel>>();
const ids = new WeakMap<Kernel, number>();
const forgotten = new FinalizationRegistry<number>((id) => kernels.delete(id));
const dispatchers = new Map<string, Promise<string>>();
const failures = new WeakMap<Kernel, unknown>();
let nextId = 0;

function dispatch(info: duckdb.ScalarFunctionInfo, input: duckdb.DataChunk, output: duckdb.Vector): void {
  const chunk = new Chunk(input, 1);
  if (chunk.rowCount === 0) return;
  const id = Buffer.from(duckdb.vector_get_data(duckdb.data_chunk_get_vector(input, 0), 4)).readInt32LE();
  const kernel = kernels.get(id)!.deref()!;
  try {
    kernel.output.write(kernel.run(chunk), output, chunk.rowCount);
  } catch (error) {
    failures.set(kernel, error);
    duckdb.scalar_function_set_error(info, messageOf(error));
  }
}

async function registerDispatcher(kernel: Kernel, name: string): Promise<string> {
  const dispatcher = duckdb.create_scalar_function();
  duckdb.scalar_function_set_name(dispatcher, name);
  duckdb.scalar_function_set_varargs(dispatcher, ANY.toLogicalType().logical_type);
  duckdb.scalar_function_set_return_type(dispatcher, kernel.output.type.toLogicalType().logical_type);
  duckdb.scalar_function_set_special_handling(dispatcher);
  duckdb.scalar_function_set_function(dispatcher, dispatch);
  await withConnection(async (connection) => {
    duckdb.register_scalar_function(
      (connection as unknown as { connection: duckdb.Connection }).connection,
      dispatcher,
    );
  });
  return name;
}

/** The SQL that opens a call of this kernel, up to its first argument. */
export async function openCall(kernel: Kernel): Promise<string> {
  if (!ids.has(kernel)) {
    ids.set(kernel, nextId);
    kernels.set(nextId, new WeakRef(kernel));
    forgotten.register(kernel, nextId++);
  }
  const type = kernel.output.type.toString();
  if (!dispatchers.has(type)) dispatchers.set(type, registerDispatcher(kernel, `cairnml_kernel_${dispatchers.size}`));
  return `${await dispatchers.get(type)}(${ids.get(kernel)}`;
}

/** The error that a kernel threw, with its class and stack, which DuckDB reduces to text. */
export function takeFailure(kernel: Kernel): unknown {
  const failure = failures.get(kernel);
  failures.delete(kernel);
  return failure;
}
