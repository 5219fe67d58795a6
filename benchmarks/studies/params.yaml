# Two studies on public order histories, which are not in this repository. Every table beside them is an assumption.
studies:
  superstore:
    model: design
    data: superstore
    read:
      tables: {shipments: superstore}
      columns:
        shipments:
          date: Order Date
          shipment: Order ID
          product: Category
          postcode: Postal Code
          place: City
          region: State
          country: Country/Region
          revenue: Sales
    shipments: {start: "2020-01-01", end: "2020-12-31", origin: Indianapolis, clusters: 200}
    objectives: [cost]
    options: {service_days: 2}
    units: {cost: USD, quantity: units}
    gap: 0.005
    time_limit: 60
    scenarios:
      two days: {shipments: {max_days: 2}}
      growth: {changes: [{table: demand, column: quantity, scale: 1.3}, {table: demand, column: deviation, scale: 1.14}]}
      fuel: {changes: [{table: modes, column: cost_per_km, scale: 1.25}, {table: tariffs, column: cost_per_km, scale: 1.25}]}

  # Its tariffs come from `chainfront calibrate`, on the years before these.
  scms:
    model: design
    data: scms
    read:
      tables: {shipments: scms}
      columns:
        shipments:
          quantity: Line Item Quantity
          origin: Fulfill Via
          mode: Shipment Mode
          date: Delivered to Client Date
          shipment: "ASN/DN #"
          size: Weight (Kilograms)
          freight: Freight Cost (USD)
    shipments: {start: "2013-01-01"}
    objectives: [cost, delivery_days]
    units: {cost: USD, co2: tonnes, quantity: packs}
    methods: [lexicographic]
    scenarios: # of 79.6 million packs
      15% by sea: {changes: [{table: limits, column: min, set: 11930000, where: {limit: by sea}}]}
      30% by sea: {changes: [{table: limits, column: min, set: 23870000, where: {limit: by sea}}]}
      45% by sea: {changes: [{table: limits, column: min, set: 35800000, where: {limit: by sea}}]}
