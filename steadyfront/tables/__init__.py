"""The one reader and writer of tables: CSV files, workbooks and what simulators print."""
