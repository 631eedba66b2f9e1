# The worldwide trackers, with a level that lasts: cargo and cranes stay where they are for hours.
name: Worldwide tracking under lasting shadows
extend: worldwide_tracking.yaml

variants:
  clear: {}
  shadowed: {channel.shadowing: {sigma_db: 4, lasts: 1 h}, link.losses_db: 1}
