# The soft receiver near its peak, for three sizes of its detector.
name: Soft cancellation near its peak

duration: 500 frames
receiver: {cancellation: soft}

variants:
  15 dB, load 3.7: {channel.snr_db: 15, terminals.traffic.load: 3.7}
  15 dB, load 4: {channel.snr_db: 15, terminals.traffic.load: 4}
  10 dB, load 3.2: {channel.snr_db: 10, terminals.traffic.load: 3.2}

sweep:
  receiver.exact_users: [6, 8, 10]
