from connector.workbench.models.entry import Model
from connector.workbench.models.stock import charts, example, tables

MODEL = Model(example.EXAMPLE, tables.tables, charts.charts)
