# The soft receiver near its peak, for four sizes of its detector.
name: Soft cancellation near its peak

receiver: {cancellation: soft}

variants:
  15 dB, load 3.9: {channel.snr_db: 15, terminals.traffic.load: 3.9, duration: 2000 frames}
  10 dB, load 3.2: {channel.snr_db: 10, terminals.traffic.load: 3.2, duration: 500 frames}

sweep:
  receiver.exact_users: [12, 10, 8, 6]
