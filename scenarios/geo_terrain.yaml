# The GEO trackers on the ground that they really stand on. A tracker that has no line of sight to
# a satellite that never moves is never heard, whatever the load.
name: GEO tracking in the country and in town
extend: geo_tracking.yaml

link: {losses_db: 2.4}       # without the margin for shadowing, which the terrain now gives

variants:
  rural: {channel.terrain: rural}
  urban: {channel.terrain: urban}
