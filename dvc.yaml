stages:
  sweep:
    foreach: ${fleets}
    do:
      cmd: symdispatch sweep ${item} ${sweep} -o data/sweeps/${key}.csv
      deps:
        - ${item}
        - pipeline/symdispatch/fleet
        - pipeline/symdispatch/solvers
        - pipeline/symdispatch/stages
      outs:
        - data/sweeps/${key}.csv:
            cache: false
  train:
    foreach: ${fleets}
    do:
      cmd: >-
        symdispatch train data/sweeps/${key}.csv --fleet ${item} ${train}
        -o surrogates/${key}/surrogate.json
      deps:
        - ${item}
        - data/sweeps/${key}.csv
        - pipeline/symdispatch/checks
        - pipeline/symdispatch/regression
        - pipeline/symdispatch/stages
      outs:
        - surrogates/${key}/surrogate.json:
            cache: false
  validate:
    foreach: ${fleets}
    do:
      cmd: >-
        symdispatch validate surrogates/${key}/surrogate.json ${validate}
        -o surrogates/${key}/validation.json
      deps:
        - surrogates/${key}/surrogate.json
        - pipeline/symdispatch/checks
      metrics:
        - surrogates/${key}/validation.json:
            cache: false
  export:
    foreach: ${fleets}
    do:
      cmd: >-
        symdispatch export surrogates/${key}/surrogate.json --to markdown --name equations
        -o surrogates/${key} &&
        symdispatch export surrogates/${key}/surrogate.json ${export} -o out/exports/${key}
      deps:
        - surrogates/${key}/surrogate.json
        - pipeline/symdispatch/exporters
      outs:
        - surrogates/${key}/equations.md:
            cache: false
        - out/exports/${key}:
            cache: false
