"""Print docs/columns.md from the declaration of the tables."""

from hingescreen.tables.columns import ALL_TABLES

print("# Columns\n\nWritten by `make columns` from `src/hingescreen/tables/columns.py`.")
print("A name with braces stands for several columns, such as `axis_x` or `rmsdh_3`.")
for table, (row, columns) in ALL_TABLES.items():
    print(f"\n## {table}\n\nA row is {row}.\n\n| Column | Type | Meaning |\n|---|---|---|")
    for name, dtype, meaning in columns:
        print(f"| `{name}` | {dtype} | {meaning} |")
