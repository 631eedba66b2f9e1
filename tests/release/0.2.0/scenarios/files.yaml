duration: 12 h
link:
  frequency: 2 GHz
  eirp: 23 dBm
  g_over_t: -4.9 dB/K
  losses_db: 3
  feeder_delay: 5 ms
  symbol_rate: 1 kBd
  orbit: {file: fleet.tle, start: 2026-03-01T00:00Z, min_elevation: 10 deg}
terminals:
  count: 20
  eirp: 20 dBm
  location: {file: sites.csv}
  traffic: {interval: 2 h}
  policy: hooks.py:HighPass
receiver: {model: sinr, curve: {file: curve.csv, axis: esn0_db}}
