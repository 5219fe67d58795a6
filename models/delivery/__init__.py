"""The routes and stock rules that `routing` and `bilevel` share: one plant, its customers and a fleet."""
