# A DVC project of its own, so that the examples' pipeline never waits for it.
stages:
  study:
    foreach: ${studies}
    do:
      cmd: chainfront run ${key}
      deps: [../.chainfront-version, ../data/examples/adabi, ../data/examples/vanaei]
      params: [generate, "studies.${key}"]
      outs:
        - data/results/${key}: {persist: true}
  tune:
    cmd: chainfront tune planning-ga --set sweep=null --out data/tuning
    deps: [../.chainfront-version, ../data/examples/vanaei]
    params: [studies.planning-ga]
    outs:
      - data/tuning: {persist: true}
  tuned:
    cmd: chainfront run planning-ga --tuned data/tuning --out data/results/planning-tuned
    deps: [data/tuning]
    outs:
      - data/results/planning-tuned: {persist: true}
