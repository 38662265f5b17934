// Tunes a feature's window and LightGBM's params in one study, on every tenth of the flights.
import { definePipeline, evaluator, sql, timeSplit, windowAggregates } from 'cairnml';
import { LightGBMClassifier, Pipeline, VectorAssembler } from 'cairnml/ml';

export default definePipeline({
  name: 'tuned-delay',
  path: { outputRoot: 'output/tuned-delay' },
  marts: {
    rawToIntermediate: [
      {
        inputs: ['raw_flights'],
        output: 'flights',
        build: ([flights]) =>
          sql`select row_number() over () as flight_id, * from ${flights} qualify flight_id % 10 = 0`,
      },
    ],
  },
  targetUser: {
    inputs: ['flights'],
    output: 'population',
    keys: ['flight_id'],
    build: ([flights], { dataType }) =>
      flights
        .filter(sql`(date >= '2001-06-01') = ${dataType === 'test'}`)
        .select('flight_id', 'origin', 'date', 'distance', { day: sql`date::date`, hour: sql`hour(date)` }),
  },
  // The origin's flights in the `windowDays` before the day of each flight.
  features: [
    windowAggregates({
      target: 'population',
      events: 'flights',
      keys: ['origin'],
      time: 'date',
      targetTime: 'day',
      columns: ['delay'],
      output: 'recent',
    }),
  ],
  label: {
    inputs: ['flights'],
    output: 'lateness',
    joinKeys: ['flight_id'],
    build: ([flights]) => flights.select('flight_id', { label: sql`delay > 15` }),
  },
  model: {
    split: timeSplit({ timeCol: 'date', cutoff: '2001-05-01' }),
    estimator: {
      name: 'delay_model',
      build: ({ params }) =>
        new Pipeline({
          stages: [
            new VectorAssembler({ inputCols: params.featureCols, outputCol: 'features' }),
            new LightGBMClassifier({ ...params.lightgbm }),
          ],
        }),
    },
    // The ranges and the number of trials are in conf/base/parameters/tuned-delay.yml.
    tuning: { score: 'auc', study: { seed: 1, pruner: 'median' } },
  },
  post: { evaluate: evaluator(['auc', 'logLoss']) },
});
