from connector.workbench.models.entry import Model
from connector.workbench.models.stock import example, pictures, tables

MODEL = Model(example.EXAMPLE, tables.tables, pictures.pictures)
