"""Long tables with no key, such as an order history. Each distinct cell is parsed once, however often it occurs."""
