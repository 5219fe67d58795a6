# Each entry of `generate` fills data/generated/NAME, and each study data/results/NAME.
# chainfront's docs/reference/settings.md lists every key.

generate:
  location-paper:
    model: location
    size: 5x6x6x7x4 # customers, warehouses, plants, products, modes: the paper's largest
    seed: 1
  network-paper:
    model: network
    size: 10x15x30x2 # plants, warehouses, customers; options, modes and levels
    seed: 1
  planning-risk:
    model: planning
    size: 3x4x10x3x6x0 # plants, warehouses, customers, products, periods, and no setups
    seed: 1
  planning-setups:
    model: planning
    size: 2x3x6x2x5x1
    seed: 1

studies:
  # Real cities with illustrative figures: see data/examples/README.md.
  manufacturer:
    model: design
    data: data/examples/manufacturer
    baseline: data/examples/manufacturer/today
    options: {discount_rate: 0.06, carrying_rate: 0.1}
    units: {cost: EUR, co2: tonnes, quantity: tonnes}
    prices: {co2: 100}
    points: 6
    gap: 0.01

  storms:
    model: design
    data: data/examples/storms
    units: {cost: USD, tail_cost: USD, quantity: tonnes}
    prices: {tail_cost: 0.2} # 20 cents of expected cost for each dollar less in the worst tenth of years
    points: 4
    examine: [futures, stress, sites]

  # From a year of generated order lines. docs/guide/tutorial-history.md goes through it.
  webshop:
    model: design
    data: data/examples/webshop
    read:
      tables: {shipments: orders}
      columns:
        shipments: {quantity: Qty, origin: Ship From, product: Category, date: Ship Date, shipment: Order No, size: Weight, postcode: ZIP}
    shipments: {country: US, clusters: 100}
    objectives: [cost, coverage]
    options: {service_days: 2}
    units: {cost: USD}
    points: 4

  europe:
    model: location
    data: data/examples/europe
    baseline: data/examples/europe/today
    units: {cost: EUR, co2: tonnes, quantity: tonnes}
    prices: {co2: 100}
    examine: [stress]
    max_change: 0.25 # for `chainfront serve`, as is the next line
    schedule: {cron: "30 6 * * 1-5", timezone: Europe/Paris}

  location-paper:
    model: location
    data: data/generated/location-paper
    methods: [epsilon, goal, fuzzy_goal]
    prices: {co2: 0.1}
    options:
      max_outside_share: 0.2

  # A compromise for each level of boldness. docs/reference/papers.md has the papers' own experiments.
  network-alpha:
    model: network
    data: data/generated/network-paper
    methods: [global_criterion]
    sweep:
      options.alpha: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]

  planning-risk:
    model: planning
    data: data/generated/planning-risk
    # Beyond this cap the variance falls only by leaving demand short, which no planner would choose.
    caps: {mean: 95000}
    prices: {variance: 0.0005} # at this spread of cost, the price that makes its 95th percentile least

  planning-ga:
    model: planning
    data: data/generated/planning-setups
    methods: [ga]
    solver: bonmin # evolution picks the setups, and Bonmin solves the quadratic subproblems
    ga: {iterations: 3} # fewer than usual, for a short demo

  po-valley:
    model: routing
    data: data/examples/po-valley
    methods: [search]
    search: {iterations: 1000} # fewer than usual, for a short demo
    points: 15
    units: {cost: EUR, risk: EUR, quantity: tonnes}
    prices: {risk: 1} # a euro of expected loss is worth a euro

  # The paper's example, with our weights. Setting the penalty alone keeps the substitute's cost at twice that.
  bilevel-penalty:
    model: bilevel
    data: data/examples/adabi
    methods: [stackelberg, fuzzy_goal, joint]
    options: {storage_rule: per_delivery, load: next_drop}
    sweep:
      options.penalty: [0.1, 1, 10, 100]

  bilevel-tolerance:
    model: bilevel
    data: data/examples/adabi
    methods: [fuzzy_goal]
    options: {storage_rule: per_delivery, load: next_drop, penalty: 10}
    sweep:
      fuzzy_goal.route_tolerance: [0.1, 1]
      fuzzy_goal.quantity_tolerance: [1, 100]
