name: A stored study
warmup: 5 frames
duration: 20 frames
channel: {snr_db: 10}
receiver: {max_collision: 3}
terminals:
  - {name: near, count: 20, retries: 1, traffic: {load: 0.4}}
  - {name: far, count: 20, snr_offset_db: -4, traffic: {load: 0.3}}
sweep: {receiver.decoder: [sd_jd, sic]}
