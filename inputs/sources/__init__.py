"""Where tables come from: files, archives, workbooks and databases."""
