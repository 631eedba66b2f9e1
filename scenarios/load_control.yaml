# Either built-in controller clears the jam that a surge leaves behind.
name: A surge with and without load control
extend: surge.yaml

variants:
  no control: {}
  rcs2: {receiver.control: rcs2}
  target: {receiver.control: {name: target, load: 0.6}}
