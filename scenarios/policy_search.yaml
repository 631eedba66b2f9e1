# Where the searches of docs/findings.md start: two replicas, under soft cancellation.
name: Ten slots at 15 dB with Rayleigh fading

terminals: {traffic: {load: 3}}
receiver: {cancellation: soft}
