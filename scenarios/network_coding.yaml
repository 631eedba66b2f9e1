# S&D+JD against plain joint decoding, with hard cancellation: where do the XORs still help?
name: What network coding adds to cancellation

duration: 1000 frames
receiver: {cancellation: hard}

variants:
  No cancellation, load 2.25: {terminals.traffic.load: 2.25, receiver.max_rounds: 0}
  One round, load 2.75: {terminals.traffic.load: 2.75, receiver.max_rounds: 1}
  Load 3.25: {terminals.traffic.load: 3.25}
  Load 2: {terminals.traffic.load: 2, duration: 2000 frames}
  Load 1: {terminals.traffic.load: 1, duration: 5000 frames}
  Load 1, 10 dB: {terminals.traffic.load: 1, duration: 2000 frames, channel.snr_db: 10}
  Load 1, no fading: {terminals.traffic.load: 1, channel.fading: none}
  4 slots, load 2: {terminals.traffic.load: 2, frame.slots: 4, duration: 2000 frames}
  50 slots, load 3.25: {terminals.traffic.load: 3.25, frame.slots: 50, duration: 150 frames}

sweep:
  receiver.decoder: [jd, sd_jd]
