"""The lists that ``atp load`` takes from an ERP: its master data, stock, open lines and plans."""
