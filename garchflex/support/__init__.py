"""Internal: types, copies, tables and files, which every layer uses."""
