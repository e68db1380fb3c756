from connector.workbench.models.entry import Model
from connector.workbench.models.lots import example, pictures, tables

MODEL = Model(example.EXAMPLE, tables.tables, pictures.pictures)
