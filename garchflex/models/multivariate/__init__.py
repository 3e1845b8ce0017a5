"""Internal: DCC and copula models of many assets, and portfolios of them.

They are built on fits of every other family, so this package stands above the table, which holds its rows.
"""
