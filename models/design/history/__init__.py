"""From an order history to demand, shipments' sizes, today's flows and a comparison with what was paid."""
