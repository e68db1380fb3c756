from connector.workbench.models.entry import Model
from connector.workbench.models.priced import charts, example, tables

MODEL = Model(example.EXAMPLE, tables.tables, charts.charts)
