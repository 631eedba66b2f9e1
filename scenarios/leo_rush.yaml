# Terminals that have waited for hours all send as the satellite rises, where the link is weakest.
# This is the link of leo_day on the quick SINR model, with ways to spread that rush.
name: Spreading the rush at the start of a pass

duration: 1 d
replications: 12             # each has its own passes

terminals:
  count: 2400
  location: {latitude: 46 deg, longitude: 9 deg, radius: 300 km}
  traffic: {interval: 6 h}
  retries: 2

link:
  frequency: 2 GHz
  eirp: 23 dBm
  g_over_t: -4.9 dB/K
  losses_db: 5.3
  symbol_rate: 3.75 kBd
  orbit: {altitude: 600 km, inclination: 97.8 deg, min_elevation: 10 deg}
channel: {fading: rice, k_factor_db: 10, spread_db: 1.5}
modulation: qpsk
code: nr-672-224
frame: {slots: 20, header_symbols: 96}
receiver: {model: sinr, cancellation: hard}

variants:
  Send at once:
  Long back-off:
    terminals.backoff: 4 min
  Spread over the pass:
    terminals.policy: pass_spread.py:PassSpread
