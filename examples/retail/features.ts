import { sql, type Table } from 'cairnml';
import { Pipeline, SQLTransformer } from 'cairnml/ml';
import { type ConfigProperties, DatasetTransformer, FeaturePipelineFactory } from 'cairnml/recipes';

/** Exports from a customer-data platform nest their columns in a struct that is named after the tenant. */
function flatten(table: Table, tenantId: string): Table {
  return table.withSchema((schema) => {
    const isNested = schema.some(({ name, type }) => name === tenantId && type === 'struct');
    return isNested ? sql`select * exclude (${sql.id(tenantId)}), unnest(${sql.id(tenantId)}) from ${table}` : table;
  });
}

/** A CSV file's dates are read as dates already, but Parquet and JSON may hold them as text, such as 2/5/10. */
function withDates(table: Table): Table {
  return table.withSchema((schema) => {
    const isText = schema.some(({ name, type }) => name === 'date' && type === 'string');
    return table.withColumn('date', isText ? sql`strptime(date, '%m/%d/%y')::date` : sql`date::date`);
  });
}

export class CleanSales extends DatasetTransformer {
  transform(table: Table, config: ConfigProperties): Table {
    return withDates(flatten(table.distinct(), config.getString('tenantId')))
      .withColumn('weeklySales', sql`weeklySales::double`)
      .withColumn('isHoliday', sql`isHoliday::boolean::integer`)
      .withColumn('week', sql`weekofyear(date)`)
      .withColumn('year', sql`year(date)`);
  }
}

/** Only the label, weeklySalesAhead, looks forward. Beside a missing week there is no neighbour, rather than a far one. */
const NEIGHBOURS = `
  select *,
    case when lag(date) over weeks = date - 7 then lag(weeklySales) over weeks end as weeklySalesLag,
    case when lead(date) over weeks = date + 7 then lead(weeklySales) over weeks end as weeklySalesAhead,
    (weeklySales - weeklySalesLag) / nullif(weeklySalesLag, 0) as weeklySalesDiff
  from __THIS__
  window weeks as (partition by store order by date)`;

const COMPLETE_ROWS = 'select * from __THIS__ where columns(*) is not null order by date, store';

export class NeighbouringWeeks extends FeaturePipelineFactory {
  apply(): Pipeline {
    return new Pipeline({ stages: [NEIGHBOURS, COMPLETE_ROWS].map((statement) => new SQLTransformer({ statement })) });
  }
}
