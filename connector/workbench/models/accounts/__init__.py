from connector.workbench.models.accounts import charts, example, tables
from connector.workbench.models.entry import Model

MODEL = Model(example.EXAMPLE, tables.tables, charts.charts)
