# The five papers' experiments. `make papers` runs them, and writes docs/reference/papers.md.

generate:
  location-2x2x2x2x2: {model: location, size: 2x2x2x2x2, seed: 1}
  location-2x3x3x3x3: {model: location, size: 2x3x3x3x3, seed: 1}
  location-3x4x5x3x4: {model: location, size: 3x4x5x3x4, seed: 1}
  location-5x6x6x7x4: {model: location, size: 5x6x6x7x4, seed: 1}
  network-3x5x8x2: {model: network, size: 3x5x8x2, seed: 1}
  network-10x15x30x2: {model: network, size: 10x15x30x2, seed: 1}
  network-20x30x60x3: {model: network, size: 20x30x60x3, seed: 1}
  network-40x60x120x3: {model: network, size: 40x60x120x3, seed: 1}
  routing-3x3x2x2: {model: routing, size: 3x3x2x2, seed: 1}
  routing-4x3x2x2: {model: routing, size: 4x3x2x2, seed: 1}
  routing-5x3x2x2: {model: routing, size: 5x3x2x2, seed: 1}
  routing-6x3x2x2: {model: routing, size: 6x3x2x2, seed: 1}
  routing-7x3x2x2: {model: routing, size: 7x3x2x2, seed: 1}
  routing-8x3x2x2: {model: routing, size: 8x3x2x2, seed: 1}
  routing-9x3x2x2: {model: routing, size: 9x3x2x2, seed: 1}
  routing-10x3x2x2: {model: routing, size: 10x3x2x2, seed: 1}
  routing-50x2x2x3: {model: routing, size: 50x2x2x3, seed: 1}
  routing-100x4x3x8: {model: routing, size: 100x4x3x8, seed: 1}
  routing-200x8x5x16: {model: routing, size: 200x8x5x16, seed: 1}
  bilevel-6x2x2: {model: bilevel, size: 6x2x2, seed: 1}
  bilevel-6x4x2: {model: bilevel, size: 6x4x2, seed: 1}
  bilevel-6x6x2: {model: bilevel, size: 6x6x2, seed: 1}
  bilevel-8x3x3: {model: bilevel, size: 8x3x3, seed: 1}
  bilevel-8x6x3: {model: bilevel, size: 8x6x3, seed: 1}
  bilevel-11x3x3: {model: bilevel, size: 11x3x3, seed: 1}
  bilevel-11x6x3: {model: bilevel, size: 11x6x3, seed: 1}
  bilevel-21x2x7: {model: bilevel, size: 21x2x7, seed: 1}

studies:
  location-sizes:
    model: location
    data: data/generated/location-2x2x2x2x2
    methods: [epsilon, goal]
    options: {max_outside_share: 0.2}
    sweep:
      data:
        - data/generated/location-2x2x2x2x2
        - data/generated/location-2x3x3x3x3
        - data/generated/location-3x4x5x3x4
        - data/generated/location-5x6x6x7x4

  # The paper's ranges, scaled from its instance's figures to ours.
  location-ranges:
    model: location
    data: data/generated/location-2x2x2x2x2
    methods: [goal]
    options: {max_outside_share: 0.2}
    goal: {ranges: {cost: [34500, 38800], co2: [15900, 31700]}}
    scenarios:
      wide: {goal: {ranges: {cost: [30200, 43100], co2: [11900, 35700]}}}
      wider: {goal: {ranges: {cost: [25900, 51700], co2: [7900, 39700]}}}
      widest: {goal: {ranges: {cost: [21600, 56100], co2: [6300, 41300]}}}

  network-alpha:
    model: network
    data: data/generated/network-3x5x8x2
    methods: [global_criterion]
    gap: 0.001
    time_limit: 30
    sweep:
      data:
        - data/generated/network-3x5x8x2
        - data/generated/network-10x15x30x2
        - data/generated/network-20x30x60x3
        - data/generated/network-40x60x120x3
      options.arithmetic: [componentwise, interval]
      options.alpha: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]

  planning-exact:
    model: planning
    data: ../data/examples/vanaei
    objectives: [mean_variance]
    sweep: &weights
      options.risk_weight: [0.005, 0.006, 0.007, 0.008, 0.009, 0.01, 0.011, 0.012, 0.013, 0.014, 0.015]

  planning-ga:
    model: planning
    data: ../data/examples/vanaei
    methods: [ga]
    ga: {polish: false}
    sweep: *weights

  routing-exact:
    model: routing
    data: data/generated/routing-3x3x2x2
    methods: [epsilon]
    points: 4
    time_limit: 30
    sweep:
      data: &small
        - data/generated/routing-3x3x2x2
        - data/generated/routing-4x3x2x2
        - data/generated/routing-5x3x2x2
        - data/generated/routing-6x3x2x2
        - data/generated/routing-7x3x2x2
        - data/generated/routing-8x3x2x2
        - data/generated/routing-9x3x2x2
        - data/generated/routing-10x3x2x2

  routing-small:
    model: routing
    data: data/generated/routing-3x3x2x2
    methods: [nsga2]
    nsga2: {plain: true}
    sweep:
      data: *small
      seed: [1, 2, 3]

  routing-large:
    model: routing
    data: data/generated/routing-50x2x2x3
    methods: [nsga2, moga]
    nsga2: {plain: true, iterations: 300}
    moga: {plain: true, iterations: 300}
    sweep:
      data:
        - data/generated/routing-50x2x2x3
        - data/generated/routing-100x4x3x8
        - data/generated/routing-200x8x5x16
      seed: [1, 2, 3]

  bilevel-example:
    model: bilevel
    data: ../data/examples/adabi
    methods: [fuzzy_goal]
    fuzzy_goal: {weights: range}
    options: {storage_rule: per_delivery, load: next_drop}
    sweep:
      options.penalty: [0.1, 1, 10, 100]
      fuzzy_goal.quantity_tolerance: [1, 100]
      fuzzy_goal.route_tolerance: [0.1, 1]

  bilevel-sizes:
    model: bilevel
    data: data/generated/bilevel-6x2x2
    methods: [fuzzy_goal]
    fuzzy_goal: {weights: range}
    options: {storage_rule: per_delivery, load: next_drop}
    time_limit: 45
    sweep:
      data:
        - data/generated/bilevel-6x2x2
        - data/generated/bilevel-6x4x2
        - data/generated/bilevel-6x6x2
        - data/generated/bilevel-8x3x3
        - data/generated/bilevel-8x6x3
        - data/generated/bilevel-11x3x3
        - data/generated/bilevel-11x6x3
        - data/generated/bilevel-21x2x7
