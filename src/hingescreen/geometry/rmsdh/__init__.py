"""The exact RMSDh(k) programme, and the segment costs that it minimises."""
