import { hasCode, messageOf, UserError } from '../../errors/user-error.ts';
import { createApp } from '../../server/app.ts';
import { experimentRoutes } from '../../server/experiments/routes.ts';
import { modelRoutes } from '../../server/models/routes.ts';
import { interruption } from '../interruption.ts';
import { openCurrentProject, type ProjectFlags } from '../open.ts';
import { answer, note } from '../output/terminal.ts';

export interface ServeFlags extends ProjectFlags {
  readonly host: string;
  readonly port: number;
  readonly allowHost?: readonly string[];
  readonly maxBody: number;
  readonly maxQueue: number;
}

export async function serve(flags: ServeFlags): Promise<void> {
  const { host, port, allowHost = [], maxBody, maxQueue } = flags;
  if (maxBody === 0 || maxQueue === 0) throw new UserError('--max-body and --max-queue must be at least 1.');
  const project = await openCurrentProject(flags);
  const onFault = (error: unknown): void => note(`error: ${messageOf(error)}`);
  const app = await createApp(
    {
      host,
      allowedHosts: allowHost,
      maxBodyBytes: maxBody,
      maxQueue,
      // From the environment, because every user of a machine can read a command's arguments.
      token: process.env.CAIRNML_TOKEN || undefined,
      onFault,
    },
    [modelRoutes(project.store), experimentRoutes(project, onFault)],
  );
  const stopped = interruption();
  const url = await app.listen({ host, port }).catch((error: unknown) => {
    if (!hasCode(error, 'EADDRINUSE', 'EADDRNOTAVAIL', 'EACCES', 'ENOTFOUND', 'ERR_SOCKET_BAD_PORT')) throw error;
    throw new UserError(
      `cannot listen on ${host}, port ${port} (${messageOf(error)}). Choose another --host or --port.`,
    );
  });
  answer(flags, { url }, `Serving on ${url} until you press Ctrl-C. ${url}/openapi.json lists the routes.`);
  await stopped;
  await app.close();
}
