// Will a flight be more than 15 minutes late? Three million US flights from the first half of 2001.
import { definePipeline, evaluator, sql, UserError } from 'cairnml';
import { Imputer, LightGBMClassifier, LogisticRegression, Pipeline, StandardScaler, VectorAssembler } from 'cairnml/ml';

export default definePipeline({
  name: 'flight-delay',
  path: { outputRoot: 'output/flight-delay', subdirOrder: ['algorithm'] },
  marts: {
    rawToIntermediate: [
      {
        inputs: ['raw_flights'],
        output: 'flights',
        build: ([flights]) => sql`select row_number() over () as flight_id, * from ${flights}`,
      },
    ],
  },
  targetUser: {
    inputs: { train: ['flights'], val: ['flights'], test: ['flights'] },
    output: 'population',
    build: ([flights], { params, dataType }) => {
      const { from, until } = params.periods[dataType];
      return flights.filter(sql`date >= ${from} and date < ${until}`).select('flight_id');
    },
  },
  features: [
    {
      inputs: ['flights'],
      output: 'calendar',
      joinKeys: ['flight_id'],
      build: ([flights]) =>
        flights.select('flight_id', { hour: sql`hour(date)`, weekday: sql`isodow(date)` }, 'distance'),
    },
    {
      inputs: ['flights', 'airports'],
      output: 'locations',
      joinKeys: ['flight_id'],
      build: ([flights, airports]) => sql`
        select flight_id,
          o.latitude as origin_latitude, o.longitude as origin_longitude,
          d.latitude as destination_latitude, d.longitude as destination_longitude
        from ${flights} f
        left join ${airports} o on o.iata = f.origin
        left join ${airports} d on d.iata = f.destination`,
    },
    {
      inputs: ['flights'],
      output: 'congestion',
      joinKeys: ['flight_id'],
      build: ([flights]) => {
        const slots = flights.select('flight_id', 'origin', { slot: sql`date_trunc('hour', date)` });
        const departures = slots.groupBy('origin', 'slot').agg({ departures: sql`count(*)` });
        return slots.join(departures, ['origin', 'slot']).select('flight_id', 'departures');
      },
    },
    {
      inputs: ['flights'],
      output: 'history',
      joinKeys: ['flight_id'],
      build: ([flights], { params }) => {
        const today = flights.withColumn('day', sql`date::date`);
        // Each day's figures are dated a day later, so that a flight sees only what was known before its day.
        const yesterday = flights.withColumn('day', sql`date::date + 1`);
        const origins = yesterday.groupBy('origin', 'day').agg({
          origin_delay: sql`avg(delay)`,
          origin_late_share: sql`avg((delay > ${params.lateMinutes})::integer)`,
        });
        const routes = yesterday.groupBy('origin', 'destination', 'day').agg({ route_delay: sql`avg(delay)` });
        return today
          .join(origins, ['origin', 'day'], 'left')
          .join(routes, ['origin', 'destination', 'day'], 'left')
          .select('flight_id', 'origin_delay', 'origin_late_share', 'route_delay');
      },
    },
  ],
  label: {
    inputs: ['flights'],
    output: 'lateness',
    joinKeys: ['flight_id'],
    build: ([flights], { params }) => flights.select('flight_id', { late: sql`delay > ${params.lateMinutes}` }),
  },
  model: {
    estimator: {
      name: 'delay_model',
      build: ({ params }) => {
        const inputCols = params.featureCols;
        if (params.algorithm === 'lightgbm') {
          return new Pipeline({
            stages: [
              new VectorAssembler({ inputCols, outputCol: 'features' }),
              new LightGBMClassifier({ labelCol: 'late', ...params.lightgbm }),
            ],
          });
        }
        if (params.algorithm !== 'logistic') throw new UserError('algorithm must be lightgbm or logistic.');
        return new Pipeline({
          stages: [
            new Imputer({ inputCols, outputCols: inputCols, strategy: 'mean' }),
            new VectorAssembler({ inputCols, outputCol: 'unscaled' }),
            new StandardScaler({ inputCol: 'unscaled', outputCol: 'features', withMean: true }),
            new LogisticRegression({ labelCol: 'late', regParam: 0 }),
          ],
        });
      },
    },
  },
  post: { evaluate: evaluator(['auc', 'logLoss']) },
});
