name: Under a satellite
duration: 1 d
link:
  frequency: 2 GHz
  eirp: 23 dBm
  g_over_t: -4.9 dB/K
  symbol_rate: 50 Bd
  orbit: {altitude: 600 km, inclination: 98 deg, longitude: 20 deg, min_elevation: 10 deg}
terminals:
  - {name: near, count: 6, traffic: {interval: 6 h}, retries: 1, location: {latitude: 46, longitude: 9, radius: 200 km}}
  - {name: far, count: 6, traffic: {interval: 6 h}, queue: newest, location: {latitude: 50, longitude: 9}}
frame: {slots: 4}
receiver: {model: sinr, threshold_db: 1, cancellation: hard}
