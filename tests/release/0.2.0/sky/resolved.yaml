name: Under a satellite
experiment: network
seed: 1
replications: 1
duration: 86400 s
warmup: 801 frames
users: 2
stop: {metric: throughput}
terminals:
- name: near
  count: 6
  queue: fifo
  queue_limit: 16
  retries: 1
  backoff: 4 frames
  snr_offset_db: 0.0
  location: {latitude: 46.0 deg, longitude: 9.0 deg, radius: 200.0 km}
  traffic: {model: poisson, interval: 21600.0 s}
  policy: {name: fixed, replicas: 2}
- name: far
  count: 6
  queue: newest
  queue_limit: 16
  retries: 0
  backoff: 4 frames
  snr_offset_db: 0.0
  location: {latitude: 50.0 deg, longitude: 9.0 deg}
  traffic: {model: poisson, interval: 21600.0 s}
  policy: {name: fixed, replicas: 2}
frame: {slots: 4, field_bits: 8, header_symbols: 128, seeds: 4096, seed_choice: distinct}
link:
  symbol_rate: 50.0
  frequency: 2000000000.0 Hz
  eirp: -7.0 dBW
  g_over_t: -4.9 dB/K
  losses_db: 0.0
  feeder_delay: 0.0 s
  orbit: {altitude: 600.0 km, inclination: 98.0 deg, longitude: 20.0 deg, min_elevation: 10.0 deg}
channel: {fading: rayleigh, spread_db: 0.0, k_factor_db: 10.0, phase: aligned, frequency_offset: 0.0 Hz}
modulation: bpsk
code: wimax-576-1/2
receiver: {model: sinr, decoder: sd_jd, max_collision: 7, max_iterations: 50, stop_at_first_failure: false,
  error_detection: ideal, crc_bits: 32, headers: ideal, cancellation: hard, exact_users: 8, table_slots: 4096,
  threshold_db: 1.0, residual: 0.0, combining: none}
versions: {seekdecode: 0.2.0, model: 3834cb48f160b869, python: 3.11.7, numpy: 2.4.6, scipy: 1.17.1, numba: 0.68.1,
  simpy: 4.1.2, galois: 0.4.13}
