experiment: slot
users: 3
duration: 128
sweep: {receiver.decoder: [sic, sd_jd]}
