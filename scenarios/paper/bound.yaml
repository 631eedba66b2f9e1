# The paper's upper bound beside a simulation of its policy: a terminal sends in each slot with
# chance p = 1 - 2^-m, where the field is GF(2^m).
name: The throughput bound and a simulation of its policy, S&D+JD

terminals: {policy: bernoulli}
receiver: {model: table, decoder: sd_jd, table_slots: 2048}

variants:
  Bound, GF(2): {experiment: bound, terminals.policy.p: 0.5}
  Simulation, GF(2): {duration: 2000 frames, frame.field_bits: 1, terminals.policy.p: 0.5}
  Bound, GF(256): {experiment: bound, terminals.policy.p: 0.99609375}
  Simulation, GF(256): {duration: 2000 frames, frame.field_bits: 8, terminals.policy.p: 0.99609375}

sweep:
  channel.snr_db: [10, 15]
  terminals.traffic.load: {from: 0.2, to: 2.6, step: 0.2}
