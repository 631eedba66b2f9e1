# The paper's results at slot level.
name: Innovative packets from one collision, Rayleigh fading

experiment: slot
duration: 1024 slots
stop: {precision: 4 %}

variants:
  Separate: {receiver.decoder: separate}
  SIC: {receiver.decoder: sic}
  S&D+SIC: {receiver.decoder: sd_sic}
  JD: {receiver.decoder: jd}
  S&D+JD: {receiver.decoder: sd_jd}
  S&D+SIC, refined: {receiver.decoder: sd_sic_refined}

sweep:
  users: [2, 4, 8]
  channel.snr_db: {from: 0, to: 40, step: 5}
