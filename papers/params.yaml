# The five papers' experiments. `make papers` runs them, and writes docs/reference/papers.md.

generate:
  location-2x2x2x2x2: {model: location, size: 2x2x2x2x2, seed: 1}
  location-2x3x3x3x3: {model: location, size: 2x3x3x3x3, seed: 1}
  location-3x4x5x3x4: {model: location, size: 3x4x5x3x4, seed: 1}
  location-5x6x6x7x4: {model: location, size: 5x6x6x7x4, seed: 1}
  location-30x10x4x2x2: {model: location, size: 30x10x4x2x2, seed: 1}
  planning-2x3x6x2x5x1: {model: planning, size: 2x3x6x2x5x1, seed: 1}
  planning-4x5x15x3x8x1: {model: planning, size: 4x5x15x3x8x1, seed: 1}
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
      data: &location
        - data/generated/location-2x2x2x2x2
        - data/generated/location-2x3x3x3x3
        - data/generated/location-3x4x5x3x4
        - data/generated/location-5x6x6x7x4

  # The published form of CO2, beside ours.
  location-bilinear:
    model: location
    data: data/generated/location-2x2x2x2x2
    objectives: [co2]
    options: {max_outside_share: 0.2}
    time_limit: 15
    sweep:
      data: *location
      options.form: [linear, bilinear]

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

  network-figure:
    model: network
    data: data/generated/network-40x60x120x3
    methods: [global_criterion]
    options: {arithmetic: componentwise}
    gap: 0.001
    time_limit: 30
    sweep:
      options.alpha: [0, 0.2, 0.4, 0.6, 0.8, 1]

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
    gap: 0 # so that it runs all 500 generations, and does not stop near the known bound
    sweep: *weights

  routing-example:
    model: routing
    data: data/routing-example
    methods: [epsilon]
    points: 7
    time_limit: 60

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

  # One decision maker's front, beside the plans that hold between two.
  bilevel-single:
    model: bilevel
    data: ../data/examples/adabi
    methods: [epsilon, fuzzy_goal]
    fuzzy_goal: {weights: range}
    points: 9
    options: {storage_rule: per_delivery, load: next_drop}
    scenarios:
      equilibrium: {methods: [stackelberg], points: 1}
    sweep:
      options.penalty: [0.1, 1, 10, 100]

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

  # A metaheuristic with Bonmin on each nonlinear form, beside Bonmin alone and our default. Each gets one core and the
  # same time, one after the other. `make papers-bonmin` reruns just these.
  # The products are in the CO2, so the cap puts them into the program. It is about 1.5 times the least CO2.
  bonmin-location: &bonmin-location
    model: location
    data: data/generated/location-5x6x6x7x4
    objectives: [cost]
    caps: {co2: 57000}
    options: {max_outside_share: 0.2, form: bilinear}
    methods: [search]
    solver: bonmin
    time_limit: 20
    workers: 1
    scenarios: &peers
      alone: {methods: [lexicographic]}
      default: {methods: [], solver: auto, options.form: linear}

  bonmin-location-large:
    <<: *bonmin-location
    data: data/generated/location-30x10x4x2x2
    caps: {co2: 150000}

  bonmin-planning:
    model: planning
    data: data/generated/planning-2x3x6x2x5x1
    objectives: [mean_variance]
    methods: [ga]
    solver: bonmin
    time_limit: 20
    workers: 1
    scenarios:
      alone: {methods: [lexicographic]}
      default: {methods: [], solver: auto}
    sweep:
      data: [data/generated/planning-2x3x6x2x5x1, data/generated/planning-4x5x15x3x8x1]

  # The products are in the risk, so the cap puts them into the program. It binds at both sizes.
  # Beyond 7 customers an exact method starts from a plan of `search`, so Bonmin would not be alone.
  bonmin-routing:
    model: routing
    data: data/generated/routing-5x3x2x2
    objectives: [cost]
    caps: {risk: 10000}
    options: {form: bilinear}
    methods: [search]
    solver: bonmin
    time_limit: 20
    workers: 1
    scenarios: *peers
    sweep:
      data: [data/generated/routing-5x3x2x2, data/generated/routing-7x3x2x2]
