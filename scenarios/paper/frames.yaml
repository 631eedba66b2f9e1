# The paper's results at frame level: 10 slots, 2 replicas, collisions above 7 discarded.
name: The paper's schemes against load, Rayleigh fading

duration: 3000 frames
# Tables of really decoded slots make this many points quick. `--set receiver.model=waveform`
# decodes every frame instead.
receiver: {model: table, table_slots: 2048}

variants:
  Separate: {receiver.decoder: separate}
  SIC: {receiver.decoder: sic}
  S&D+SIC, GF(256): {receiver.decoder: sd_sic}
  JD: {receiver.decoder: jd}
  S&D+JD, GF(256): {receiver.decoder: sd_jd}
  S&D+SIC as printed, GF(256): {receiver.decoder: sd_sic_printed}
  Slotted ALOHA: {receiver.decoder: aloha, terminals.policy.replicas: 1}
  S&D+JD, GF(2): {receiver.decoder: sd_jd, frame.field_bits: 1}
  S&D+SIC, GF(2): {receiver.decoder: sd_sic, frame.field_bits: 1}

sweep:
  channel.snr_db: [10, 15]
  terminals.traffic.load: {from: 0.25, to: 3, step: 0.25}
