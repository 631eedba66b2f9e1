# Where the searches of docs/optimize.md start: two replicas, ten slots, Rayleigh fading at 15 dB.
name: Two replicas under soft cancellation

terminals: {traffic: {load: 3}}
receiver: {cancellation: soft}
