import { sql, type Table } from 'cairnml';
import { CatalogDataLoader, type ConfigProperties, type LoaderContext } from 'cairnml/recipes';

export class TrainingWeeks extends CatalogDataLoader {
  override async load(config: ConfigProperties, context: LoaderContext): Promise<Table> {
    return (await super.load(config, context)).filter(sql`date < ${config.getString('scoring_start')}::date`);
  }
}

export class ScoringWeeks extends CatalogDataLoader {
  override async load(config: ConfigProperties, context: LoaderContext): Promise<Table> {
    return (await super.load(config, context)).filter(sql`date >= ${config.getString('scoring_start')}::date`);
  }
}
