# Sensors under a satellite in low orbit. The round trip is shorter than a frame, so retries are
# quick. The geometry is frozen: one propagation time, and one mean SNR for each group.
name: LEO uplink with retries and a real receiver

duration: 2 min

definitions:
  sensors: &sensors
    count: 3000
    traffic: {interval: 30 s}
    retries: 3
    backoff: 4 frames
    deadline: 2 s

terminals:
  - {<<: *sensors, name: overhead}
  - {<<: *sensors, name: beam edge, snr_offset_db: -5}

link: {symbol_rate: 100 kBd, propagation: leo}
channel: {fading: rice, k_factor_db: 6, snr_db: 17}
receiver:
  decoder: sd_jd
  cancellation: hard
  error_detection: crc       # 32 of the 288 bits
  headers: detected          # the receiver finds out for itself who sent, and with what gain
