"""The relay that any ERP's bridge needs, and a folder for what is each ERP's own."""
