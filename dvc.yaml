# The stages come from params.yaml. To add a study, edit that file alone.
vars:
  - generate: {} # so that params.yaml may leave these out
    extract: {}
stages:
  generate:
    foreach: ${generate}
    do:
      cmd: chainfront generate --entry ${key}
      deps:
        - .chainfront-version
      params:
        - generate.${key}
      outs:
        - data/generated/${key}: {persist: true}
  extract:
    foreach: ${extract}
    do:
      cmd: chainfront extract ${key}
      always_changed: true # only the database knows. The same data gives the same files, and reruns nothing
      params:
        - extract.${key}
      outs:
        - data/extracted/${key}: {persist: true}
  study:
    foreach: ${studies}
    do:
      cmd: chainfront run ${key}
      deps:
        - .chainfront-version
        - ${item.data}
      params:
        - studies.${key}
      # Without `persist`, DVC would delete the last good results before a run that may fail.
      outs:
        - data/results/${key}/instance: {persist: true}
        - data/results/${key}/front.parquet: {persist: true}
        - data/results/${key}/payoff.parquet: {persist: true}
        - data/results/${key}/plans: {persist: true}
        - data/results/${key}/details: {persist: true}
        - data/results/${key}/run-stable.json: {persist: true}
        - data/results/${key}/report.html: {persist: true}
        - data/results/${key}/plan.xlsx: {persist: true}
        # Links to a baseline or swept tables outside `data`, so that a change there counts too.
        - data/watched/${key}: {persist: true, cache: false}
      metrics:
        - data/results/${key}/summary.json: {persist: true}
      plots:
        - data/results/${key}/plot.json:
            persist: true
            template: .dvc/plots/front.json
            title: ${key}
            x: x
            y: "y"
