duration: 30 frames
warmup: 2 frames
channel: {fading: rice, k_factor_db: 3, snr_db: 14}
terminals: {traffic: {load: 1}}
receiver: {max_collision: 3}
variants:
  paper: {}
  hard: {receiver: {decoder: sd_sic, cancellation: hard}, frame.field_bits: 4}
  soft: {receiver.cancellation: soft}
  real: {receiver: {error_detection: crc, headers: detected}}
