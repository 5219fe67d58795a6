"""What cells mean: numbers, names, periods, units and places."""
