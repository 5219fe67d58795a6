"""The search for delivery plans: compiled ruin and recreate, with linear programs for the quantities."""
