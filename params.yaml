# Each fleet gets its own sweep, train, validate and export stage. To add your own, give its file.
fleets:
  microgrid3: pipeline/symdispatch/systems/microgrid3.toml
  thermal10: pipeline/symdispatch/systems/thermal10.toml
  greek16: pipeline/symdispatch/systems/greek16.toml
  ieee118_14: pipeline/symdispatch/systems/ieee118_14.toml
  rts26: pipeline/symdispatch/systems/rts26.toml

# The keys of a section are passed to its command as options.
sweep:
  solver: lp
train:
  engine: segmented
validate:
  random: 200
  seed: 0
export:
  to: c
  precision: float32
