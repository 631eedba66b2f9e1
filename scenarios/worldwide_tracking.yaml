# Ships and land assets report their position every two hours to 25 small satellites, which store
# what they decode until they pass one of two polar stations. All figures are our own choice.
name: Worldwide tracking under 25 satellites

duration: 3 d

definitions:
  trackers: &trackers
    traffic: {interval: 2 h}
    policy: {replicas: 2}      # sent as soon as a satellite is in view, with no downlink to wait for

terminals:
  - {<<: *trackers, name: ships, count: 4000, location: {file: oceans.geojson}}   # rough outlines
  - {<<: *trackers, name: europe, count: 1000, location: {latitude: 49 N, longitude: 12 E, radius: 1300 km}}
  - {<<: *trackers, name: america, count: 1000, location: {latitude: 39 N, longitude: 98 W, radius: 1700 km}}
  - {<<: *trackers, name: australia, count: 300, location: {latitude: 25 S, longitude: 134 E, radius: 1300 km}}

link:
  frequency: 401 MHz
  eirp: 14 dBm
  g_over_t: -28 dB/K
  losses_db: 3
  gain_db: {10 deg: -3, 45 deg: 0, 90 deg: 2}   # both antennas are weakest at the horizon
  symbol_rate: 400 Bd
  orbit:
    altitude: 650 km
    inclination: 98 deg
    planes: 5
    per_plane: 5
    phasing: 1
    pattern: star              # polar planes that cover 180° of longitude
    min_elevation: 10 deg
  diversity: packets           # any satellite that decodes a packet delivers it
  stations:
    - {name: Svalbard, latitude: 78.2 N, longitude: 15.4 E}
    - {name: Troll, latitude: 72 S, longitude: 2.5 E}
  feeder_delay: 200 ms         # from a station to the service's servers

channel: {fading: rice, k_factor_db: 10, spread_db: 1.5}
modulation: qpsk
code: nr-672-224
frame: {slots: 20, header_symbols: 96}
receiver: {model: sinr, cancellation: hard}
