duration: 2000 frames
receiver: {model: table, max_collision: 2, table_slots: 128}
terminals: {policy: {name: bernoulli, p: 0.2}, traffic: {load: 0.5}}
sweep: {experiment: [network, bound]}
