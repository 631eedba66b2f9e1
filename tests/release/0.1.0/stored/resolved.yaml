name: A stored study
experiment: network
seed: 1
duration: 20 frames
warmup: 5 frames
users: 2
stop: {metric: throughput}
terminals:
- name: near
  count: 20
  queue_limit: 16
  retries: 1
  backoff: 4 frames
  snr_offset_db: 0.0
  traffic: {model: poisson, load: 0.4}
  policy: {name: fixed, replicas: 2}
- name: far
  count: 20
  queue_limit: 16
  retries: 0
  backoff: 4 frames
  snr_offset_db: -4.0
  traffic: {model: poisson, load: 0.3}
  policy: {name: fixed, replicas: 2}
frame: {slots: 10, field_bits: 8, header_symbols: 128, seeds: 4096}
link: {symbol_rate: 100000.0, propagation: 0.25 s}
channel: {fading: rayleigh, snr_db: 10.0, k_factor_db: 10.0}
code: wimax-576-1/2
receiver: {model: waveform, max_collision: 3, max_iterations: 50, stop_at_first_failure: false, error_detection: ideal,
  crc_bits: 32, headers: ideal, cancellation: none, exact_users: 8, table_slots: 4096}
variants:
  '0: sd_jd':
    receiver: {decoder: sd_jd}
  '1: sic':
    receiver: {decoder: sic}
versions: {seekdecode: 0.1.0, model: 7c3b00490d7e65b3, python: 3.11.7, numpy: 2.4.6, scipy: 1.17.1, numba: 0.68.1,
  simpy: 4.1.2, galois: 0.4.12}
