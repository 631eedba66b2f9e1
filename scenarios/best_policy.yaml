# The best policies that `optimize` has found for soft cancellation, at 15 dB with Rayleigh fading.
# None takes more energy than two nominal replicas. docs/findings.md has their searches.
name: The best policies for soft cancellation

experiment: frames
duration: 1500 frames        # near its limit, a few frames that fail whole make most of the loss
terminals: {traffic: {load: 3.8}}
receiver: {cancellation: soft}

variants:
  Two replicas:
  Best at 1 % loss:
    terminals.policy:
      name: irsa
      degrees: 0.51x^3 + 0.27x^5 + 0.22x^8
      powers_db: {3: -9.9, 5: -4.3, 8: -1.2}
  Best peak, at load 4.9:
    terminals.traffic.load: 4.9
    terminals.policy:
      name: irsa
      degrees: 0.5x^2 + 0.12x^4 + 0.05x^5 + 0.09x^6 + 0.24x^8
      powers_db: {2: -8.3, 4: -5.6, 5: -4.0, 6: -4.5, 8: -1.3}
  Best with random phases, at load 8.9:
    terminals.traffic.load: 8.9
    channel.phase: random
    terminals.policy:
      name: irsa
      degrees: 0.46x^3 + 0.17x^5 + 0.13x^6 + 0.24x^8
      powers_db: {3: -10.6, 5: -6.9, 6: -5.1, 8: -1.2}
