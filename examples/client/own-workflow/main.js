// Calls a pipeline from a workflow of your own. Start cairnml worker, or cairnml dev, and then:
// TEMPORAL_ADDRESS=<the server> node examples/client/own-workflow/main.js [pipeline.ts]
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { Client } from '@temporalio/client';
import { NativeConnection, Worker } from '@temporalio/worker';
import { loadPipeline } from 'cairnml/client';

const pipeline = await loadPipeline(process.argv[2] ?? new URL('../../flight-delay.ts', import.meta.url));
const published = await pipeline.publish();

// This worker runs only your workflow. The pipeline runs on cairnml's.
const taskQueue = 'my-workflows';
const connection = await NativeConnection.connect({ address: process.env.TEMPORAL_ADDRESS });
const workflowsPath = fileURLToPath(new URL('workflows.js', import.meta.url));
const worker = await Worker.create({ connection, taskQueue, workflowsPath });

const options = { taskQueue, workflowId: `train-then-predict-${randomUUID()}`, args: [published, 0.6] };
const result = await worker.runUntil(new Client({ connection }).workflow.execute('trainThenPredict', options));
console.log(JSON.stringify(result));
await connection.close();
