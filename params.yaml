# Each entry of `generate` fills data/generated/NAME, and each study data/results/NAME.
# docs/settings.md lists every key.

generate:
  location-paper:
    model: location
    size: 5x6x6x7x4 # customers, warehouses, plants, products, modes: the paper's largest
    seed: 1

studies:
  # Real cities with illustrative figures: see data/examples/README.md.
  europe:
    model: location
    data: data/examples/europe
    units: {cost: EUR, co2: tonnes}

  location-paper:
    model: location
    data: data/generated/location-paper
    methods: [epsilon, goal, fuzzy_goal]
    options:
      max_outside_share: 0.2
