import { sql, type Table } from 'cairnml';
import {
  computeMetrics,
  GBTRegressor,
  ParamMap,
  Pipeline,
  StringIndexer,
  type Transformer,
  VectorAssembler,
} from 'cairnml/ml';
import { type ConfigProperties, Evaluator, PipelineFactory } from 'cairnml/recipes';

const labelCol = 'weeklySalesAhead';

type Forecast = Pipeline<[StringIndexer, VectorAssembler, GBTRegressor]>;

export class SalesForecast extends PipelineFactory<Forecast> {
  apply(config: ConfigProperties): Forecast {
    return new Pipeline({
      stages: [
        // Here rather than among the features, so that scoring uses the very indices that training saw.
        new StringIndexer({ inputCol: 'storeType', outputCol: 'storeTypeIndex' }),
        new VectorAssembler({ inputCols: config.getList('feature_columns'), outputCol: 'features' }),
        new GBTRegressor({ labelCol }),
      ],
    });
  }

  override getParamMap({ stages: [, , trees] }: Forecast, config: ConfigProperties): ParamMap {
    return new ParamMap().put(trees, {
      stepSize: config.getNumber('learning_rate'),
      maxIter: config.getInteger('n_estimators'),
      maxDepth: config.getInteger('max_depth'),
    });
  }
}

/** Holds out the latest weeks, since a random split would let the model learn from the future. */
export class LatestWeeksEvaluator extends Evaluator {
  override split(table: Table, config: ConfigProperties): [Table, Table] {
    const lastTrained = sql`(select max(date) from ${table}) - ${7 * config.getInteger('validation_weeks')}::integer`;
    return [table.filter(sql`date <= ${lastTrained}`), table.filter(sql`date > ${lastTrained}`)];
  }

  evaluate(table: Table, model: Transformer): Promise<Record<string, number>> {
    return computeMetrics(model.transform(table), ['mape', 'rmse', 'mae'], { task: 'regression', labelCol });
  }
}
