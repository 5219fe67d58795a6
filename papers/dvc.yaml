# A DVC project of its own, so that the examples' pipeline never waits for it.
# Each stage that solves also records the commit that it ran, which the page quotes.
stages:
  generate:
    foreach: ${generate}
    do:
      cmd: chainfront generate --entry ${key}
      deps: [../.chainfront-version]
      params: ["generate.${key}"]
      outs:
        - data/generated/${key}: {persist: true}
  routing-example:
    cmd: python derive.py routing-example
    deps: [../.chainfront-version, derive.py, published/routing-1.csv]
    outs:
      - data/routing-example: {persist: true}
  study:
    foreach: ${studies}
    do:
      cmd:
        - chainfront run ${key}
        - python stamp.py ${key}
      deps: [../.chainfront-version, "${item.data}"]
      params: [generate, "studies.${key}"]
      outs:
        - data/results/${key}: {persist: true}
  location-ranges:
    cmd:
      - python derive.py location-ranges
      - python stamp.py location-ranges
    deps: [derive.py, published/location-4.csv, data/results/location-sizes]
    outs:
      - data/results/location-ranges: {persist: true}
  tune:
    cmd:
      - chainfront tune planning-ga --set sweep=null --out data/tuning
      - python stamp.py tune
    deps: [../.chainfront-version, ../data/examples/vanaei]
    params: [studies.planning-ga]
    outs:
      - data/tuning: {persist: true}
  tuned:
    cmd:
      - chainfront run planning-ga --tuned data/tuning --out data/results/planning-tuned
      - python stamp.py planning-tuned
    deps: [data/tuning]
    outs:
      - data/results/planning-tuned: {persist: true}
