# S&D+JD against plain joint decoding once phases are random: where do the XORs still help?
# Both get the same bursts, so the second variant's `difference` is the gain.
name: What network coding adds with random phases

experiment: frames
duration: 1000 frames
channel: {phase: random}
terminals: {traffic: {load: 2}}

variants:
  JD: {receiver.decoder: jd}
  S&D+JD: {receiver.decoder: sd_jd}

sweep:
  channel.fading: [none, rice, rayleigh]
  channel.snr_db: [5, 8, 15]
