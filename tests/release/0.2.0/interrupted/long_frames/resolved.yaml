name: long_frames
experiment: frames
seed: 1
replications: 1
duration: 6000 frames
warmup: 20 frames
users: 2
stop: {metric: throughput}
terminals:
  name: group 1
  count: 10000
  queue: fifo
  queue_limit: 16
  retries: 0
  backoff: 4 frames
  snr_offset_db: 0.0
  traffic: {model: poisson, load: 0.7}
  policy: {name: fixed, replicas: 3}
frame: {slots: 200, field_bits: 8, header_symbols: 128, seeds: 4096, seed_choice: distinct}
link: {symbol_rate: 100000.0, propagation: 0.25 s}
channel: {fading: rayleigh, snr_db: 15.0, spread_db: 0.0, k_factor_db: 10.0, phase: aligned, frequency_offset: 0.0
    Hz}
modulation: bpsk
code: wimax-576-1/2
receiver: {model: collision, decoder: sd_jd, max_collision: 1, max_iterations: 50, stop_at_first_failure: false,
  error_detection: ideal, crc_bits: 32, headers: ideal, cancellation: hard, exact_users: 8, table_slots: 4096,
  residual: 0.0, combining: none}
versions: {seekdecode: 0.2.0, model: 3834cb48f160b869, python: 3.11.7, numpy: 2.4.6, scipy: 1.17.1, numba: 0.68.1,
  simpy: 4.1.2, galois: 0.4.13}
