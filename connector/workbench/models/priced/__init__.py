from connector.workbench.models.entry import Model
from connector.workbench.models.priced import example, pictures, tables

MODEL = Model(example.EXAMPLE, tables.tables, pictures.pictures)
