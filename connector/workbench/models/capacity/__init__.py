from connector.workbench.models.capacity import example, pictures, tables
from connector.workbench.models.entry import Model

MODEL = Model(example.EXAMPLE, tables.tables, pictures.pictures)
