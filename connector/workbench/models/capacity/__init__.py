from connector.workbench.models.capacity import charts, example, tables
from connector.workbench.models.entry import Model

MODEL = Model(example.EXAMPLE, tables.tables, charts.charts)
